"""Three-vectors as tuples, which kernels keep in registers, and their places in a state.

`slots` gives a state's index for each of a model's variables. One that is ABSENT reads as zero and is
never written, so a model written for 3-D serves a planar state unchanged.
"""

import math
from functools import lru_cache

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.rotation import Quaternion, Triple, exp
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models.poses import POSE_NAMES

TWIST_NAMES = ("vx", "vy", "vz", "vroll", "vpitch", "vyaw")
ACCELERATION_NAMES = ("ax", "ay", "az")
KINEMATIC = (*POSE_NAMES, *TWIST_NAMES, *ACCELERATION_NAMES)
"""The pose is in the world frame, and the rest in the robot's."""

POSITION, ATTITUDE, VELOCITY, RATE, ACCELERATION, EXTRA = range(0, 18, 3)
IN_PLANE = ("x", "y", "yaw", "vx", "vy", "vyaw", "ax", "ay")
AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@lru_cache(maxsize=256)
def slots_in(space: Space, extra: tuple[str, ...] = ()) -> Indices:
    """The slots of the KINEMATIC variables, then from EXTRA on those of a model's own."""
    return space.find(*KINEMATIC, *extra)


@lru_cache(maxsize=256)
def rows_for(axes: tuple[int, ...]) -> Indices:
    """The slots of a measurement that holds only these of six possible values."""
    return np.array([axes.index(axis) if axis in axes else ABSENT for axis in range(6)], np.int64)


@kernel
def entry(values: Array, slot: int, otherwise: float) -> float:
    return otherwise if slot == ABSENT else float(values[slot])


@kernel
def pick(mean: Array, covariance: Array, slots: Indices, own_mean: Array, own_covariance: Array) -> None:
    """Sets the moments of some variables. Those that are absent get zeros."""
    for i, row in enumerate(slots):
        own_mean[i] = entry(mean, row, 0.0)
        for j, column in enumerate(slots):
            own_covariance[i, j] = 0.0 if row == ABSENT or column == ABSENT else covariance[row, column]


@kernel
def read(state: Array, slots: Indices, first: int) -> Triple:
    x, y, z = slots[first], slots[first + 1], slots[first + 2]
    return entry(state, x, 0.0), entry(state, y, 0.0), entry(state, z, 0.0)


@kernel
def read_attitude(state: Array, slots: Indices) -> Quaternion:
    """A planar state's yaw is the rotation vector (0, 0, yaw)."""
    x, y, z = read(state, slots, ATTITUDE)
    return exp(x, y, z)


@kernel
def write(state: Array, slots: Indices, first: int, vector: Triple) -> None:
    for i in range(3):
        if slots[first + i] != ABSENT:
            state[slots[first + i]] = vector[i]


@kernel
def put(jacobian: Array, rows: Indices, first: int, column: int, derivative: Triple) -> None:
    """Set the derivative of three values by the variable in slot `column`."""
    for i in range(3):
        if column != ABSENT and rows[first + i] != ABSENT:
            jacobian[rows[first + i], column] = derivative[i]


@kernel
def triple_at(values: Array, first: int) -> Triple:
    return values[first], values[first + 1], values[first + 2]


@kernel
def quaternion_at(values: Array, first: int) -> Quaternion:
    return values[first], values[first + 1], values[first + 2], values[first + 3]


@kernel
def add(a: Triple, b: Triple) -> Triple:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def times(factor: float, a: Triple) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def turn_at(rate: Triple, dt: float) -> Quaternion:
    return exp(rate[0] * dt, rate[1] * dt, rate[2] * dt)


@kernel
def extra_turn(rate: Triple, dt: float, change: Triple) -> Triple:
    """The small turn that a change of rate puts before `turn_at(rate, dt)`: SO(3)'s left Jacobian."""
    turn = times(dt, rate)
    angle = math.sqrt(turn[0] ** 2 + turn[1] ** 2 + turn[2] ** 2)
    first, second = 1 / 2, 1 / 6
    if angle > 1e-3:
        first, second = (1 - math.cos(angle)) / angle**2, (angle - math.sin(angle)) / angle**3
    once = cross(turn, change)
    return times(dt, add(change, add(times(first, once), times(second, cross(turn, once)))))
