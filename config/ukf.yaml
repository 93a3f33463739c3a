# The unscented Kalman filter, for a planar robot with odometry that sights known landmarks.
/**/ukf_node:
  ros__parameters:
    odom0: odom                      # nav_msgs/Odometry
    landmarks0: landmarks            # PointCloud2 or MarkerArray
    landmarks0_range_noise: 0.05     # m, one standard deviation
    landmarks0_bearing_noise: 0.02   # rad
    # landmarks_file: /path/to/landmarks.csv   (or give landmarks:= to the launch file)
    set_initial_pose: true           # or send a pose to `initialpose`, as RViz does
    initial_pose: {x: 0.0, y: 0.0, yaw: 0.0}
