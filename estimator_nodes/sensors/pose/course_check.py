"""Noticing a twist that lies along east and north, as a receiver's does, and not along the robot's axes."""

import math

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import State
from estimator_nodes.filters.rotation import wrap

_SLOWEST = 0.2  # m/s
_ALIKE, _SIDEWAYS = 0.25, 0.5  # rad
_PATIENCE = 3 * SECOND


class CourseCheck:
    def __init__(self, topic: str) -> None:
        self._topic = topic

    def fuse(self, state: State, velocity: tuple[float, float]) -> None:
        """A robot seldom crabs for long at just the angle of its heading."""
        crab = math.atan2(velocity[1], velocity[0])
        is_crabbing = math.hypot(*velocity) > _SLOWEST and _SIDEWAYS < abs(crab) < math.pi - _SIDEWAYS
        if not (is_crabbing and abs(wrap(crab - state.pose.yaw)) < _ALIKE):
            state.memory.pop(self, None)
        elif state.stamp - state.memory.setdefault(self, state.stamp) > _PATIENCE:
            state.monitor.distrust(
                self._topic,
                "course",
                "its velocity follows the course, not the robot's axes; if it is a receiver's, give it as "
                "gps_velocity0.",
            )
