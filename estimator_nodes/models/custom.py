"""The base of a user's own sensor, which a node loads by name: see the `custom0` parameters."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, Indices
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.models.poses import pose_in, pose_slots
from estimator_nodes.models.transform import IDENTITY, Transform


class CustomSensor(SensorModel):
    """A sensor model that also reads its message. The node sets `space`, `noise` and `mount`.

    Each message is read by a fresh copy, so `read` may keep on `self` whatever `measure` needs from it.
    """

    message_type: str
    """Such as "sensor_msgs/msg/Range"."""
    message_definition: str = ""
    """The text of the .msg file, for a type that is not a standard one."""
    needs_mount: bool = False
    """Whether to look up `mount`, the pose on the robot of the message's frame."""

    mount: Transform = IDENTITY
    noise: tuple[float, ...] = ()
    """The standard deviation of each part of z, from the `_noise` parameter."""

    @abstractmethod
    def read(self, message: Any) -> ArrayLike | None:
        """The measurement z, or None if this message has none."""

    def noise_covariance(self, state: Array) -> ArrayLike:
        return np.diag(np.square(self.noise))

    def pose(self, state: Array) -> Transform:
        """The robot's pose in the world frame, from a planar or a 3-D state."""
        return Transform(*pose_in(state, self._pose_slots))

    def variables(self, state: Array, *names: str) -> list[float]:
        """The named variables of a state, wherever this node's layout has them."""
        return [float(state[self.space.index(name)]) for name in names]

    @cached_property
    def _pose_slots(self) -> Indices:
        return pose_slots(self.space)
