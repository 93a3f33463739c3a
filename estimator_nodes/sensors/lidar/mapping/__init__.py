"""mapping_node and `estimator map`: an occupancy grid from scans at known poses."""
