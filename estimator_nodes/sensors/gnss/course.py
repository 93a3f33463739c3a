"""The robot's heading, from the way that GPS says it has come."""

import cmath
import math
from typing import NamedTuple

from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.filters.rotation import Triple, wrap
from estimator_nodes.models import poses
from estimator_nodes.models.transform import Vector

_LONGEST_ERROR = 0.2  # rad; a leg is long enough once its direction is this well known
_SHORTEST_LEG = 1.0  # m
_NOTABLE_ERROR = 0.3  # rad


class Heading(NamedTuple):
    yaw: float
    sigma: float


class CourseLeg(NamedTuple):
    """The way since one fix, as the robot reckons it without GPS. Points in the plane are complex."""

    start: complex
    variance: float  # of the start, along one axis
    reckoned: Triple = (0.0, 0.0, 0.0)
    ahead: complex = 0j  # where it would be, had all its motion been forwards

    def extended(self, step: Triple) -> "CourseLeg":
        forwards = cmath.rect(math.hypot(step[0], step[1]) + 1e-6, self.reckoned[2] + step[2] / 2)
        return self._replace(reckoned=poses.compose(self.reckoned, step), ahead=self.ahead + forwards)

    def is_complete(self, end: complex, variance: float) -> bool:
        return abs(end - self.start) > max(
            _SHORTEST_LEG, math.sqrt(self.variance + variance) / _LONGEST_ERROR
        )

    def heading(self, end: complex, variance: float, knows_velocity: bool) -> Heading | None:
        """At the end of a complete leg. None if the robot did not come that far: the fixes jumped."""
        chord, reckoned = end - self.start, complex(*self.reckoned[:2])
        if knows_velocity and not 0.5 < abs(reckoned) / abs(chord) < 2.0:
            return None
        turn = cmath.phase(chord) - cmath.phase(reckoned if knows_velocity else self.ahead)
        sigma = math.hypot(math.sqrt(self.variance + variance) / abs(chord), 0.05)
        return Heading(wrap(self.reckoned[2] + turn), sigma)


class CourseCheck:
    """Warns when the fixes, once in the world frame, do not go the way that the odometry does."""

    def __init__(self, topic: str, monitor: Monitor) -> None:
        self._topic, self._monitor = topic, monitor
        self._leg: CourseLeg | None = None
        self._was_off = False

    def moved(self, step: Triple) -> None:
        self._leg = self._leg and self._leg.extended(step)

    def fixed(self, point: Vector, variance: float, yaw: float) -> None:
        end = complex(point[0], point[1])
        if self._leg and not self._leg.is_complete(end, variance):
            return
        course = self._leg and self._leg.heading(end, variance, knows_velocity=True)
        is_off = bool(course and abs(wrap(course.yaw - yaw)) > max(_NOTABLE_ERROR, 2 * course.sigma))
        if course and is_off and self._was_off:
            self._monitor.warn(
                (self._topic, "heading"),
                f"The odometry's heading is {yaw:.2f} rad, but the course on {self._topic} is "
                f"{course.yaw:.2f}; check yaw_offset and the declination.",
            )
        self._leg, self._was_off = CourseLeg(end, variance), is_off
