"""A sensor of position, of orientation, or of any part of the two."""

import math
from functools import lru_cache

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Quaternion, Triple, compose, exp, invert, log, rotate, wrap
from estimator_nodes.filters.space import Space
from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import (
    ATTITUDE,
    AXES,
    EXTRA,
    POSITION,
    add,
    cross,
    entry,
    put,
    quaternion_at,
    read,
    read_attitude,
    rows_for,
    slots_in,
    times,
    triple_at,
    write,
)

_POINT, _ORIENTATION, _FRAME, _LEVER, _HEADING = 0, 3, 7, 11, 14  # within a sensor's geometry


class PoseSensor(FastSensor):
    """How far the robot is from the world pose `seen`, on some `axes` of POSE_NAMES. So z is zero.

    The axes are those of a frame rotated by `frame`, with roll and pitch turned further by `heading`.
    The position is that of the robot's point `lever`. The variable `offset`, if the state holds it,
    is how much too far left the sensor's yaw reads.

    An orientation's error is split into a turn about the vertical and a tilt. Unlike differences of
    Euler angles, these are well defined at every attitude.
    """

    def __init__(
        self,
        space: Space,
        seen: Transform,
        axes: tuple[int, ...],
        noise: Array,
        frame: Quaternion = IDENTITY.rotation,
        heading: float = 0.0,
        lever: Triple = IDENTITY.translation,
        offset: str = "",
    ) -> None:
        self.space, self.noise = space, noise
        self.measurement_space, self.z = _layout(axes)
        geometry = np.array((*seen.translation, *seen.rotation, *frame, *lever, heading), np.float64)
        self._arguments = slots_in(space, (offset,)), rows_for(axes), len(axes), geometry

    def measure_each(self, states: Array) -> Array:
        return _measure_each(states, *self._arguments)

    def linearize(self, state: Array) -> Linearized:
        return (*_linearize(state, *self._arguments), self.noise)


@lru_cache(maxsize=64)
def _layout(axes: tuple[int, ...]) -> tuple[Space, Array]:
    names = [POSE_NAMES[axis] for axis in axes]
    return Space(names, angles={"yaw"} & set(names)), np.zeros(len(axes))


@kernel
def _split_error(state: Array, slots: Indices, geometry: Array) -> tuple[float, Triple]:
    """The estimate is the orientation seen, tilted by this rotation vector and then turned by this angle."""
    error = compose(read_attitude(state, slots), invert(quaternion_at(geometry, _ORIENTATION)))
    turn = 2 * math.atan2(error[2], error[3])
    return turn, log(compose(exp(0.0, 0.0, -turn), error))


@kernel
def _into_axes(geometry: Array) -> tuple[Quaternion, Quaternion]:
    into_frame = invert(quaternion_at(geometry, _FRAME))
    return into_frame, compose(exp(0.0, 0.0, -geometry[_HEADING]), into_frame)


@kernel
def _measure_each(states: Array, slots: Indices, rows: Indices, size: int, geometry: Array) -> Array:
    expected = np.empty((len(states), size))
    for_position, for_angles = _into_axes(geometry)
    for i in range(len(states)):
        state = states[i]
        arm = rotate(read_attitude(state, slots), triple_at(geometry, _LEVER))
        away = add(add(read(state, slots, POSITION), times(-1.0, triple_at(geometry, _POINT))), arm)
        turn, tilt = _split_error(state, slots, geometry)
        turn = wrap(turn + entry(state, slots[EXTRA], 0.0))
        write(expected[i], rows, POSITION, rotate(for_position, away))
        write(expected[i], rows, ATTITUDE, rotate(for_angles, (tilt[0], tilt[1], turn)))
    return expected


@kernel
def _linearize(
    state: Array, slots: Indices, rows: Indices, size: int, geometry: Array
) -> tuple[Array, Array]:
    for_position, for_angles = _into_axes(geometry)
    arm = rotate(read_attitude(state, slots), triple_at(geometry, _LEVER))
    turn, tilt = _split_error(state, slots, geometry)
    H = np.zeros((size, len(state)))
    for i in range(3):
        change = _change_of_error(tilt, rotate(exp(0.0, 0.0, -turn), AXES[i]))
        put(H, rows, POSITION, slots[POSITION + i], rotate(for_position, AXES[i]))
        put(H, rows, POSITION, slots[ATTITUDE + i], rotate(for_position, cross(AXES[i], arm)))
        put(H, rows, ATTITUDE, slots[ATTITUDE + i], rotate(for_angles, change))
    put(H, rows, ATTITUDE, slots[EXTRA], rotate(for_angles, AXES[2]))
    return _measure_each(state.reshape(1, -1), slots, rows, size, geometry)[0], H


@kernel
def _change_of_error(tilt: Triple, nudge: Triple) -> Triple:
    """What a small rotation does to the tilt and the turn. Only its part across the tilt is distorted."""
    angle = math.hypot(tilt[0], tilt[1])
    if angle < 1e-9:
        return nudge
    x, y = -tilt[1] / angle, tilt[0] / angle
    across, angle = x * nudge[0] + y * nudge[1], min(angle, 3.1)  # upside down, a heading has no meaning
    stretch = angle / math.sin(angle) - 1
    return add(nudge, times(across, (stretch * x, stretch * y, -math.tan(angle / 2))))
