# A robot that sights tags or ranges to beacons at known places. It finds itself from the first sightings.
#   ros2 launch estimator_nodes ekf.launch.py params_file:=beacons.yaml landmarks:=beacons.csv
/**/ekf_node:
  ros__parameters:
    odom0: odom
    landmarks0: landmarks            # a PointCloud2 with `id`, and `range` (beacons) or `x y z` (tags)
    landmarks0_range_noise: 0.1      # m, one standard deviation
