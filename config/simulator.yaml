# A simulated robot that drives laps of a hall.
/**/simulator_node:
  ros__parameters:
    world: hall                                   # or l_shaped_room, corridor
    sensors: [odometry, landmarks, lidar, imu]    # also: commands, gps
    odometry_tf: true                             # false if a filter sends odom -> base_link
    # save_world: /path/to/folder                 # writes map.yaml and landmarks.csv there
