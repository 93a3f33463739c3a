"""The range and bearing of a landmark, from a sensor anywhere on a planar or 3-D robot."""

import math
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Quaternion, Triple
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models.poses import PLANAR, POSE_NAMES, pose_in

_RANGE, _BEARING = 0, 1
_SCALE = len(POSE_NAMES)  # the slot after the pose's
_TOUCHING = 1e-6  # m; nearer than this, a landmark has no direction


class RangeBearing(FastSensor):
    """z = (range, bearing), with the bearing counter-clockwise from the robot's forward axis.

    `landmark` is (x, y), at the sensor's height, or (x, y, z). `noise` is z's covariance, or the standard
    deviation of each part. `mount` is the sensor's position on the robot. If the state has a variable
    named `scale`, ranges read that many times too long.
    """

    measurement_space = Space(("range", "bearing"), angles=("bearing",))
    _parts: ClassVar[Indices] = np.array([_RANGE, _BEARING])

    def __init__(
        self,
        landmark: ArrayLike,
        noise: ArrayLike,
        mount: ArrayLike = (0.0, 0.0, 0.0),
        space: Space = PLANAR,
        scale: str = "range_scale",
    ) -> None:
        self.landmark, self.mount, self.space = _in_3d(landmark, math.nan), _in_3d(mount, 0.0), space
        self.noise = as_vector(noise)
        if self.noise.ndim == 1:
            self.noise = _covariance_of(self.noise)
        self._slots = _slots(space, scale)

    def measure_each(self, states: Array) -> Array:
        return _measure_each(states, self._slots, self.landmark, self.mount, self._parts)

    def linearize(self, state: Array) -> Linearized:
        expected, H = _linearize(state, self._slots, self.landmark, self.mount, self._parts)
        return expected, H, self.noise


class Range(RangeBearing):
    """z = (range,), as a radio beacon gives."""

    measurement_space = Space(("range",))
    _parts = np.array([_RANGE])


class Bearing(RangeBearing):
    """z = (bearing,), as a single camera gives."""

    measurement_space = Space(("bearing",), angles=("bearing",))
    _parts = np.array([_BEARING])


def _in_3d(point: ArrayLike, height: float) -> Array:
    vector = as_vector(point)
    return vector if len(vector) == 3 else np.append(vector, height)


@lru_cache(maxsize=64)
def _slots(space: Space, scale: str) -> Indices:
    return space.find(*POSE_NAMES, scale)


@kernel
def _covariance_of(sigmas: Array) -> Array:
    covariance = np.zeros((len(sigmas), len(sigmas)))
    for i, sigma in enumerate(sigmas):
        covariance[i, i] = sigma**2
    return covariance


@kernel
def _line_of_sight(position: Triple, attitude: Quaternion, landmark: Array, mount: Array) -> Triple:
    """From the sensor to the landmark, along the world's axes."""
    arm = rotation.rotate(attitude, (mount[0], mount[1], mount[2]))
    rise = 0.0 if math.isnan(landmark[2]) else landmark[2] - position[2] - arm[2]
    return landmark[0] - position[0] - arm[0], landmark[1] - position[1] - arm[1], rise


@kernel
def _measure_each(states: Array, slots: Indices, landmark: Array, mount: Array, parts: Indices) -> Array:
    result = np.empty((len(states), len(parts)))
    for i, state in enumerate(states):
        position, attitude = pose_in(state, slots)
        x, y, z = rotation.rotate(
            rotation.invert(attitude), _line_of_sight(position, attitude, landmark, mount)
        )
        scale = 1.0 if slots[_SCALE] == ABSENT else state[slots[_SCALE]]
        for row, part in enumerate(parts):
            result[i, row] = scale * math.sqrt(x * x + y * y + z * z) if part == _RANGE else math.atan2(y, x)
    return result


@kernel
def _linearize(
    state: Array, slots: Indices, landmark: Array, mount: Array, parts: Indices
) -> tuple[Array, Array]:
    position, attitude = pose_in(state, slots)
    sight = _line_of_sight(position, attitude, landmark, mount)
    arm = rotation.rotate(attitude, (mount[0], mount[1], mount[2]))
    x, y, z = rotation.rotate(rotation.invert(attitude), sight)
    distance = max(math.sqrt(x * x + y * y + z * z), _TOUCHING)
    level = max(x * x + y * y, _TOUCHING**2)
    scale = 1.0 if slots[_SCALE] == ABSENT else state[slots[_SCALE]]

    H = np.zeros((len(parts), len(state)))
    for row, part in enumerate(parts):
        if part == _RANGE:
            gradient = (scale * x / distance, scale * y / distance, scale * z / distance)
            if slots[_SCALE] != ABSENT:
                H[row, slots[_SCALE]] = distance
        else:
            gradient = (-y / level, x / level, 0.0)
        _fill_pose_columns(H[row], slots, rotation.rotate(attitude, gradient), sight, arm, landmark)
    return _measure_each(state.reshape(1, -1), slots, landmark, mount, parts)[0], H


@kernel
def _fill_pose_columns(
    row: Array, slots: Indices, gradient: Triple, sight: Triple, arm: Triple, landmark: Array
) -> None:
    """Chain a gradient with respect to the line of sight (world axes) on to the robot's pose."""
    # A landmark with no height of its own rises and falls with the sensor.
    by_sensor = (-gradient[0], -gradient[1], 0.0 if math.isnan(landmark[2]) else -gradient[2])
    for axis in range(3):
        j, k = (axis + 1) % 3, (axis + 2) % 3
        if slots[axis] != ABSENT:
            row[slots[axis]] = by_sensor[axis]
        if slots[3 + axis] != ABSENT:  # turning swings both the view and the sensor's arm
            view = gradient[j] * sight[k] - gradient[k] * sight[j]
            row[slots[3 + axis]] = view + arm[j] * by_sensor[k] - arm[k] * by_sensor[j]
