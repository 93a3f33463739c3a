"""State estimation for ROS 2: Bayes filters as nodes, as a replay tool and as a library."""
