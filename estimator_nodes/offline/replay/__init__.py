"""Running estimators on recorded messages, with no ROS."""

from estimator_nodes.assembly.node import Node
from estimator_nodes.offline.replay.driver import Link, LinkQuality, drive, play

__all__ = ["Link", "LinkQuality", "Node", "drive", "play"]
