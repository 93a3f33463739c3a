"""ROS messages from and to their bytes, their stamps and the TF tree, with no ROS installed."""
