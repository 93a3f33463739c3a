# Any robot with a planar lidar, and odometry on TF. The map comes from map_file (--map) or the topic `map`.
/**/pf_node:
  ros__parameters:
    scan_topic: scan
    update_min_d: 0.15
    update_min_a: 0.15
    sigma_hit: 0.08
