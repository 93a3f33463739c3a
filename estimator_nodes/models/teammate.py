"""One planar robot's sighting of another."""

from collections.abc import Callable

import numpy as np

from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.model import Linearized, SensorModel
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.filters.space import Space
from estimator_nodes.models import poses
from estimator_nodes.models.sightings import RangeBearing


class TeammateSighting(SensorModel):
    """The state is the observer's pose, then the target's. The target is a landmark that moves.

    `of_landmark` gives the observer's model for a fixed point, and `offset` is the point that was seen,
    in the target's frame.
    """

    space = Space(("x", "y", "yaw", "target_x", "target_y", "target_yaw"), angles=("yaw", "target_yaw"))

    def __init__(self, of_landmark: Callable[[Array], RangeBearing], offset: Triple) -> None:
        self._of_landmark, self._offset = of_landmark, offset
        self.measurement_space = of_landmark(np.zeros(3)).measurement_space

    def measure(self, state: Array) -> Array:
        return self.linearize(state)[0]

    def noise_covariance(self, state: Array) -> Array:
        return self.linearize(state)[2]

    def jacobian(self, state: Array) -> Array:
        return self.linearize(state)[1]

    def linearize(self, state: Array) -> Linearized:
        target_x, target_y, target_yaw = state[3:].tolist()
        x, y, _ = poses.compose((target_x, target_y, target_yaw), self._offset)
        expected, by_observer, noise = self._of_landmark(np.array([x, y, np.nan])).linearize(state[:3])
        # To move the point is to move the observer the other way.
        point_by_target = np.array([[1.0, 0.0, target_y - y], [0.0, 1.0, x - target_x]])
        return (
            expected,
            np.concatenate([by_observer, -by_observer[:, :2].dot(point_by_target)], axis=1),
            noise,
        )
