"""Running estimators on recorded messages, with no ROS."""

from estimator_nodes.assembly.node import Node
from estimator_nodes.offline.replay.driver import drive, play
from estimator_nodes.offline.replay.link import Link, LinkQuality

__all__ = ["Link", "LinkQuality", "Node", "drive", "play"]
