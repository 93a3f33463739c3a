"""The range and bearing of a landmark, from a sensor anywhere on a planar or 3-D robot."""

import math
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array, Indices, as_matrix, as_vector, kernel
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models.poses import PLANAR, POSE_NAMES, pose_in

_RANGE, _BEARING = 0, 1
_SCALE = len(POSE_NAMES)  # the slot after the pose's
_TOUCHING = 1e-6  # m; nearer than this, a landmark has no direction


class RangeBearing(FastSensor):
    """z = (range, bearing), with the bearing counter-clockwise from the robot's forward axis.

    `landmark` is (x, y), at the sensor's height, or (x, y, z); with several, one a row, z holds each in
    turn. `noise` is z's covariance, or the standard deviation of each part. `mount` is the sensor's position
    on the robot. If the state has a variable named `scale`, ranges read that many times too long.
    """

    _parts: ClassVar[tuple[int, ...]] = (_RANGE, _BEARING)

    def __init__(
        self,
        landmark: ArrayLike,
        noise: ArrayLike,
        mount: ArrayLike = (0.0, 0.0, 0.0),
        space: Space = PLANAR,
        scale: str = "range_scale",
    ) -> None:
        self.landmarks, self.mount, self.space = _in_3d(landmark), as_vector(mount), space
        if len(self.mount) == 2:
            self.mount = np.append(self.mount, 0.0)
        self.noise = as_vector(noise)
        if self.noise.ndim == 1:
            self.noise = _covariance_of(self.noise)
        self._slots = _slots(space, scale)
        self._rows, self.measurement_space = _layout(self._parts, len(self.landmarks))

    def measure_each(self, states: Array) -> Array:
        return _measure_each(states, self._slots, self.landmarks, self.mount, self._rows)

    def linearize(self, state: Array) -> Linearized:
        expected, H = _linearize(state, self._slots, self.landmarks, self.mount, self._rows)
        return expected, H, self.noise


class Range(RangeBearing):
    """z = (range,), as a radio beacon gives."""

    _parts = (_RANGE,)


class Bearing(RangeBearing):
    """z = (bearing,), as a single camera gives."""

    _parts = (_BEARING,)


def _in_3d(points: ArrayLike) -> Array:
    rows = as_matrix(points)
    return rows if rows.shape[1] == 3 else np.column_stack([rows, np.full(len(rows), math.nan)])


@lru_cache(maxsize=64)
def _layout(parts: tuple[int, ...], count: int) -> tuple[Indices, Space]:
    """For each entry of z, the landmark that it is of and which part it is. And z's space."""
    rows = [(landmark, part) for landmark in range(count) for part in parts]
    names = [f"{('range', 'bearing')[part]}{landmark or ''}" for landmark, part in rows]
    return np.array(rows), Space(names, angles=[name for name in names if name.startswith("bearing")])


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
def _line_of_sight(position: Triple, arm: Triple, landmarks: Array, which: int) -> Triple:
    """From the sensor to a landmark, along the world's axes."""
    x, y, z = landmarks[which, 0], landmarks[which, 1], landmarks[which, 2]
    rise = 0.0 if math.isnan(z) else z - position[2] - arm[2]
    return x - position[0] - arm[0], y - position[1] - arm[1], rise


@kernel
def _measure_each(states: Array, slots: Indices, landmarks: Array, mount: Array, rows: Indices) -> Array:
    result = np.empty((len(states), len(rows)))
    for i, state in enumerate(states):
        position, attitude = pose_in(state, slots)
        arm = rotation.rotate(attitude, (mount[0], mount[1], mount[2]))
        scale = 1.0 if slots[_SCALE] == ABSENT else state[slots[_SCALE]]
        for row in range(len(rows)):
            x, y, z = _line_of_sight(position, arm, landmarks, rows[row, 0])
            if rows[row, 1] == _RANGE:
                result[i, row] = scale * math.sqrt(x * x + y * y + z * z)
            else:
                ahead, left, _ = rotation.rotate(rotation.invert(attitude), (x, y, z))
                result[i, row] = math.atan2(left, ahead)
    return result


@kernel
def _linearize(
    state: Array, slots: Indices, landmarks: Array, mount: Array, rows: Indices
) -> tuple[Array, Array]:
    position, attitude = pose_in(state, slots)
    arm = rotation.rotate(attitude, (mount[0], mount[1], mount[2]))
    scale = 1.0 if slots[_SCALE] == ABSENT else state[slots[_SCALE]]
    H = np.zeros((len(rows), len(state)))
    for row in range(len(rows)):
        sight = _line_of_sight(position, arm, landmarks, rows[row, 0])
        x, y, z = rotation.rotate(rotation.invert(attitude), sight)
        if rows[row, 1] == _RANGE:
            distance = max(math.sqrt(x * x + y * y + z * z), _TOUCHING)
            gradient = (scale * x / distance, scale * y / distance, scale * z / distance)
            if slots[_SCALE] != ABSENT:
                H[row, slots[_SCALE]] = distance
        else:
            level = max(x * x + y * y, _TOUCHING**2)
            gradient = (-y / level, x / level, 0.0)
        _fill_pose_columns(
            H[row], slots, rotation.rotate(attitude, gradient), sight, arm, landmarks[rows[row, 0]]
        )
    return _measure_each(state.reshape(1, -1), slots, landmarks, mount, rows)[0], H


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
