# Turns `gps/fix` into `odometry/gps`, from `odometry/filtered` and the heading on `imu`.
# A filter's own `gps0` does the same job with no extra node: see robots/rover.yaml.
/**/navsat_transform_node:
  ros__parameters:
    magnetic_declination_radians: 0.0
    yaw_offset: 0.0                  # 1.5708 for an IMU that reads 0 facing north
    use_odometry_yaw: false          # take the heading from the odometry instead
    zero_altitude: false
