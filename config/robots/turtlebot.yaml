# A TurtleBot 3 or 4. Its driver sends the odometry's TF, so the particle filter is all that it needs:
#   ros2 launch estimator_nodes pf.launch.py params_file:=turtlebot.yaml map:=office.yaml
/**/amcl:
  ros__parameters:
    base_frame_id: base_link
    scan_topic: scan
    pose_file: ~/.ros/turtlebot_pose.json   # so that it starts where it stopped
