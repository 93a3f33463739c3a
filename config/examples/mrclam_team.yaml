# UTIAS MRCLAM: five robots with no odometry, whose cameras read barcodes on landmarks and on each other.
/**/eif_node:
  ros__parameters:
    team_topic: /team
    team_members: [robot1, robot2, robot3, robot4, robot5]
    team_ids: [1, 2, 3, 4, 5]
    command_topic: cmd_vel
    command_delay: 0.2
    motion_noise: {forward: 0.1, sideways: 0.02, veer: 0.08, turn: 0.1}
    landmarks0: landmarks
    landmarks0_range_is_depth: true  # the range comes from the barcode's height in the image
    landmarks0_range_noise: 0.05
    landmarks0_range_noise_per_metre: 0.15  # ranges read long, and their errors repeat
    landmarks0_bearing_noise: 0.03
