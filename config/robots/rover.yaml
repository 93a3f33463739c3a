# An outdoor rover with wheel odometry, a gyro and GPS. Its heading comes from the direction of travel.
#   ros2 launch estimator_nodes ekf.launch.py params_file:=rover.yaml
/**/ekf_node:
  ros__parameters:
    odom0: odom
    odom0_fuse: [vx, vyaw]
    imu0: imu
    imu0_fuse: [vyaw]
    gps0: fix
    # datum: [48.0, 11.0, 0.0]       # latitude, longitude and yaw of `map`; by default the first fix
