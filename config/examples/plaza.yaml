# Plaza: a lawn mower with a good gyro, ranging by radio to four beacons.
ekf_node:
  ros__parameters:
    odom0: odom
    motion_noise: {forward: 0.05, sideways: 0.04, veer: 0.003, turn: 0.005, heading_drift: 0.001}
    landmarks0: ranges
    landmarks0_range_noise: 0.7
    landmarks0_range_noise_per_metre: 0.0
