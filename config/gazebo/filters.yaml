# The filters of the Gazebo run.
/**:
  ros__parameters:
    frequency: 15.0  # under the rates of the wheels and of the EKF, whose TF is pf_node's odometry

# odom -> base_link, from the wheels' speed and the gyro.
/**/ekf_node:
  ros__parameters:
    frequency: 20.0
    two_d_mode: true
    smooth_lagged_data: true  # or the result depends on which of two messages arrives first
    odom0: odom
    odom0_fuse: [vx, vy]
    odom0_velocity_noise: 0.05  # m/s; Gazebo's odometry states none
    imu0: imu
    imu0_fuse: [vyaw]

# map -> odom, from the lidar. It is not told where the robot starts.
/**/pf_node:
  ros__parameters:
    scan_topic: scan
    base_link_frame: base_link

# A second opinion, from the wheels and the landmarks. It is not told either.
/**/eif_node:
  ros__parameters:
    odom0: odom
    landmarks0: landmarks
    landmarks0_range_noise: 0.05
    landmarks0_bearing_noise: 0.02
    publish_tf: false
