"""What an estimator gives out."""

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator_nodes.core.estimation.dynamics import Dynamics, Motion
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.transform import Transform


class Status(str, enum.Enum):
    WAITING = "waiting"  # for the first usable reading
    SEARCHING = "searching"  # the pose is not known yet
    TRACKING = "tracking"
    DEGRADED = "degraded"  # tracking, but an input is silent or does not fit
    LOST = "lost"  # the pose was known, and is no longer to be trusted

    __str__ = str.__str__  # the value, as in Python 3.11's StrEnum


FOUND = (Status.TRACKING, Status.DEGRADED)


@dataclass(slots=True)
class Estimate:
    """The state at one instant. Covariances are in ROS's order: x, y, z, then turns about those axes."""

    stamp: int
    status: Status
    pose: Transform
    state: Gaussian
    belief: Any  # in the filter's own form
    dynamics: Dynamics
    motion: Motion
    doubted: tuple[str, ...] = ()  # the input channels now thought faulty, such as "/imu (vyaw)"
    reason: str = ""  # for the status, unless that is TRACKING

    @property
    def pose_covariance(self) -> Array:
        return self.dynamics.pose_covariance(self.state)

    @property
    def twist(self) -> Gaussian:
        return self.dynamics.twist(self.state, self.motion)

    @property
    def calibrations(self) -> dict[str, tuple[float, float]]:
        """Each calibrated variable's value and standard deviation."""
        slots = {known.name: self.dynamics.space.index(known.name) for known in self.dynamics.calibrations}
        sigmas = np.sqrt(self.state.covariance.diagonal())
        return {name: (float(self.state.mean[slot]), float(sigmas[slot])) for name, slot in slots.items()}

    @property
    def row(self) -> tuple[float, ...]:
        """x, y, z, roll, pitch, yaw, then the upper triangle of the covariance of x, y and yaw."""
        triangle = self.state.covariance.take(self.dynamics.planar_triangle).tolist()
        return (*self.pose.translation, *self.pose.rpy, *triangle)
