# The usual stack. The EKF smooths wheels and gyro into odom -> base_link, so the driver must not send that.
/**/ekf_node:
  ros__parameters:
    two_d_mode: true
    odom0: odom
    odom0_fuse: [vx, vy, vyaw]
    imu0: imu
    imu0_fuse: [vyaw]

# The particle filter adds map -> odom. With no initial pose, it searches the whole map.
/**/amcl:
  ros__parameters:
    scan_topic: scan
