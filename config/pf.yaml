# The particle filter, for a robot with a lidar on a map. Odometry comes from TF.
/**/pf_node:
  ros__parameters:
    scan_topic: scan
    base_link_frame: base_link
    # map_file: /path/to/map.yaml   (or give map:= to the launch file; else it comes from the topic `map`)
    # With no initial pose, it searches the whole map.
    set_initial_pose: false
    initial_pose: {x: 0.0, y: 0.0, yaw: 0.0}
