# A car with a good IMU and GPS, and no wheel odometry. It may be moving at the start.
ekf_node:
  ros__parameters:
    motion_model: inertial
    imu0: /imu
    gps0: /fix
    datum: [49.0, 8.4, 0.0]
    no_sideslip: true
    sideslip_noise: 0.3              # m/s
    gps0_rejection_threshold: 30.0   # a survey-grade receiver: when the two disagree, the IMU is wrong
