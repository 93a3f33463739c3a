# "Lost in the Woods": a wheeled robot whose laser sights numbered reflective tubes.
ekf_node:
  ros__parameters:
    odom0: odom
    landmarks0: landmarks
