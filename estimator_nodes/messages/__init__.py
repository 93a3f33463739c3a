"""ROS messages to readings and back, with no ROS installed."""
