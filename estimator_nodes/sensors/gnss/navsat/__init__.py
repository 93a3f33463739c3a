"""navsat_transform_node: GPS fixes as odometry in a filter's world frame, and back."""
