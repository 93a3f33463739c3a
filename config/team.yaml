# Robots that localize each other. Every robot runs this same file, in its own namespace.
/**/eif_node:
  ros__parameters:
    team_topic: /team                       # one topic for all, outside the namespaces
    team_members: [robot1, robot2, robot3]  # their namespaces
    team_ids: [101, 102, 103]               # the ids under which they are sighted
    odom0: odom
    landmarks0: landmarks                   # sightings of landmarks and of teammates
    landmarks0_range_noise: 0.05
    landmarks0_bearing_noise: 0.02
