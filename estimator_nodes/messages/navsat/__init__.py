"""navsat_transform_node: GPS fixes as odometry in a filter's world frame, and back."""

from estimator_nodes.messages.navsat.engine import NavsatEngine

__all__ = ["NavsatEngine"]
