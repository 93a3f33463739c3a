# Any robot with a 3-D lidar and an IMU. With map_file (--map) it localizes, and without it is odometry.
/**/ekf_node:
  ros__parameters:
    cloud0: points           # sensor_msgs/PointCloud2
    cloud0_min_range: 0.5    # m; leaves out the robot's own body
    imu0: imu                # with no IMU, remove this line and the next
    motion_model: inertial
    # map_file: /path/to/map.pcd   (or give map:= to the launch file)
