# A car with a good IMU and GPS, and no wheel odometry. It may be moving at the start.
ekf_node:
  ros__parameters:
    motion_model: inertial
    imu0: /imu
    gps0: /fix
    datum: [49.0, 8.4, 0.0]
    no_sideslip: true
