# Builds an occupancy grid from scans, at the poses that TF gives in map_frame.
/**/mapping_node:
  ros__parameters:
    scan_topic: scan
    map_frame: map                   # odom, to map by odometry alone
    resolution: 0.05                 # m
    # map_file: /path/to/map.yaml    # saved at the end, and by the service ~/save_map
