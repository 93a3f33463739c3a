/**/ekf_node:
  ros__parameters:
    command_topic: cmd_vel
    landmarks0: landmarks
