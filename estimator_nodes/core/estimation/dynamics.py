"""The state's layout, and how the robot moves between measurements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import FOREVER
from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.model import MotionModel
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models import poses
from estimator_nodes.models.transform import Transform


class AddedState(NamedTuple):
    """A bias, a scale or an offset, which the filter learns as it runs."""

    name: str
    nominal: float  # the value for a perfect sensor
    sigma: float  # how far from that a real one may start
    drift: float  # how far it may wander in one second


@dataclass(slots=True)
class Motion:
    """A control, the model that it drives, and when it runs out."""

    model: MotionModel
    control: Any
    until: int = FOREVER


class Dynamics(ABC):
    idle: Motion
    """How the robot moves when no control is in force."""

    def __init__(self, space: Space, prior: Gaussian, calibrations: Sequence[AddedState]) -> None:
        """`space` and `prior` are the robot's own variables; the calibrations are added after them."""
        self.calibrations = tuple(calibrations)
        self.space = space.extended(known.name for known in calibrations)
        covariance = np.diag([0.0] * len(space) + [known.sigma**2 for known in calibrations])
        covariance[: len(space), : len(space)] = prior.covariance
        self.prior = Gaussian([*prior.mean, *(known.nominal for known in calibrations)], covariance)
        self.drift = {known.name: known.drift for known in calibrations}

        self.pose_slots = poses.pose_slots(self.space)
        self.planar_slots = self.space.indices(*poses.PLANAR.names)
        rows, columns = (self.planar_slots[side] for side in np.triu_indices(3))
        self.planar_triangle = rows * len(self.space) + columns
        present = self.pose_slots != ABSENT
        self._pose_block = (
            np.ix_(present, present),
            np.ix_(self.pose_slots[present], self.pose_slots[present]),
        )

    @abstractmethod
    def twist(self, state: Gaussian, motion: Motion) -> Gaussian:
        """The six velocities, in the robot's frame."""

    def pose(self, mean: Array) -> Transform:
        return Transform(*poses.pose_in(mean, self.pose_slots))

    def pose_covariance(self, state: Gaussian) -> Array:
        in_pose, in_state = self._pose_block
        covariance = np.zeros((6, 6))
        covariance[in_pose] = state.covariance[in_state]
        return covariance

    def placed(self, state: Gaussian, pose: Transform, pose_covariance: Array) -> Gaussian:
        """The state with another pose, about which the remaining variables say nothing."""
        in_pose, in_state = self._pose_block
        present = self.pose_slots != ABSENT
        mean, covariance = state.mean.copy(), state.covariance.copy()
        slots = self.pose_slots[present]
        attitude = rotation.log(pose.rotation) if present.all() else (0.0, 0.0, pose.yaw)
        mean[slots] = np.array([*pose.translation, *attitude])[present]
        covariance[slots, :] = covariance[:, slots] = 0.0
        covariance[in_state] = pose_covariance[in_pose]
        return Gaussian(mean, covariance)
