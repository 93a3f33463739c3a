"""Being told where the robot is."""

from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.sensor import Order, Sensor
from estimator_nodes.core.estimation.state import State
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.transform import Transform


class GivenPose(NamedTuple):
    stamp: int
    pose: Transform
    covariance: Array  # 6 x 6


class Placement(Sensor[GivenPose]):
    order = Order.PLACEMENT
    never_too_late = True

    def fuse(self, state: State, reading: GivenPose) -> None:
        state.memos.clear()
        state.place(reading.pose, reading.covariance)
        state.monitor.used(self.topic)


def in_3d(planar_covariance: Array) -> Array:
    """The 6 x 6 covariance of a pose that is level and on the ground."""
    covariance = 1e-6 * np.eye(6)
    covariance[np.ix_((0, 1, 5), (0, 1, 5))] = planar_covariance
    return covariance
