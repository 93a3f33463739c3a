# robot_localization's three nodes for GPS. gps.launch.py has the remappings that join them.
# One filter with `gps0` does the same job with less: see robots/rover.yaml.

# Wheels and gyro make the smooth odom -> base_link, so the driver must not send that.
/**/ekf_filter_node_odom:
  ros__parameters:
    two_d_mode: true
    world_frame: odom
    odom0: odom
    odom0_fuse: [vx, vy]
    imu0: imu
    imu0_fuse: [yaw, vyaw]

# The same, and the fixes, make map -> odom.
/**/ekf_filter_node_map:
  ros__parameters:
    two_d_mode: true
    world_frame: map
    odom0: odom
    odom0_fuse: [vx, vy]
    imu0: imu
    imu0_fuse: [yaw, vyaw]
    odom1: odometry/gps
    odom1_fuse: ["x", "y"]  # ROS would read a bare y as true

# Turns `gps/fix` into `odometry/gps`. The IMU's yaw must be 0 when the robot faces east.
/**/navsat_transform:
  ros__parameters:
    frequency: 30.0
    zero_altitude: true
    use_local_cartesian: true
