# The histogram filter, which finds a robot among known landmarks from any start.
/**/histogram_node:
  ros__parameters:
    odom0: odom                      # nav_msgs/Odometry
    landmarks0: landmarks            # PointCloud2 or MarkerArray
    landmarks0_range_noise: 0.05     # m, one standard deviation
    landmarks0_bearing_noise: 0.02   # rad
    # landmarks_file: /path/to/landmarks.csv   (or give landmarks:= to the launch file)
    # cell_size: 0.1                 # m
    # yaw_cells: 120
