"""Noticing a twist that lies along east and north, as a receiver's does, and not along the robot's axes."""

import math

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.filters.rotation import wrap

_SLOWEST = 0.2  # m/s
_ALIKE, _SIDEWAYS = 0.25, 0.5  # rad
_PATIENCE = 3 * SECOND


class CourseCheck:
    def __init__(self, topic: str) -> None:
        self._topic, self._since = topic, Memo(0)

    def fuse(self, state: State, velocity: tuple[float, float]) -> None:
        """A robot seldom crabs for long at just the angle of its heading."""
        crab = math.atan2(velocity[1], velocity[0])
        is_crabbing = math.hypot(*velocity) > _SLOWEST and _SIDEWAYS < abs(crab) < math.pi - _SIDEWAYS
        if not (is_crabbing and abs(wrap(crab - state.pose.yaw)) < _ALIKE):
            self._since.forget(state)
        elif not self._since.get(state):
            self._since.set(state, state.stamp)
        elif state.stamp - self._since.get(state) > _PATIENCE:
            state.monitor.distrust(
                self._topic,
                "course",
                "its velocity follows the course, not the robot's axes; if it is a receiver's, give it as "
                "gps_velocity0.",
            )
