# Reads imu/data_raw and imu/mag, and publishes imu/data. A file for imu_filter_madgwick works too.
/**/imu_filter_node:
  ros__parameters:
    use_mag: true
    world_frame: enu
    publish_tf: false   # a filter after this one usually publishes odom -> base_link
