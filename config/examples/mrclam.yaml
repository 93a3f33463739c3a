# UTIAS MRCLAM: a robot with no odometry, whose camera reads barcodes on landmarks.
/**/ekf_node:
  ros__parameters:
    command_topic: cmd_vel
    command_delay: 0.2
    calibrate: [odometry_scale, turn_scale, range_scale]
    motion_noise: {forward: 0.08, sideways: 0.02, veer: 0.08, turn: 0.1}
    landmarks0: landmarks
    landmarks0_range_is_depth: true  # the range comes from the barcode's height in the image
    landmarks0_range_noise: 0.05
    landmarks0_range_noise_per_metre: 0.05
    landmarks0_bearing_noise: 0.03
