"""Running estimators on recorded messages, with no ROS."""

from estimator_nodes.offline.replay.driver import drive, play
from estimator_nodes.offline.replay.link import Link, LinkQuality
from estimator_nodes.offline.replay.node import Node

__all__ = ["Link", "LinkQuality", "Node", "drive", "play"]
