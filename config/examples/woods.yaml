ekf_node:
  ros__parameters:
    odom0: odom
    landmarks0: landmarks
