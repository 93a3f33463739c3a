"""A rigid body whose angular rate and linear acceleration, in its own frame, stay as they are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, Indices, as_matrix, as_vector, kernel
from estimator_nodes.filters.fast_model import FastMotion
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Triple, compose, log, rotate
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models.vectors import (
    ACCELERATION,
    ATTITUDE,
    AXES,
    POSITION,
    RATE,
    VELOCITY,
    add,
    cross,
    entry,
    extra_turn,
    put,
    read,
    read_attitude,
    slots_in,
    times,
    triple_at,
    turn_at,
    write,
)

NO_CONTROL = np.zeros(6)


class ConstantAcceleration(FastMotion):
    """The state holds any of the KINEMATIC variables, and `noise` is the covariance added each second.

    The control is None, or three linear and three angular accelerations. The linear ones replace the
    state's on the axes that are `steered`. With `scales_with_speed`, a robot at rest keeps its pose's
    covariance.
    """

    def __init__(
        self,
        space: Space,
        noise: ArrayLike,
        steered: Sequence[bool] = (False, False, False),
        scales_with_speed: bool = False,
    ) -> None:
        self.space, self.noise = space, as_matrix(noise)
        self._slots, self._scales_with_speed = slots_in(space), scales_with_speed
        self._kept, self._identity = 1.0 - as_vector(steered), np.eye(len(space))

    def move_each(self, states: Array, control: Any, dt: float) -> Array:
        push = NO_CONTROL if control is None else control
        return _move_each(states, push, float(dt), self._slots, self._kept)

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        push = NO_CONTROL if control is None else control
        moved, F, Q = state.copy(), self._identity.copy(), self.noise.copy()
        _linearize(moved, F, Q, push, float(dt), self._slots, self._kept, self._scales_with_speed)
        return moved, F, Q


@kernel
def _acceleration(state: Array, push: Array, slots: Indices, kept: Array) -> Triple:
    x, y, z = read(state, slots, ACCELERATION)
    return kept[0] * x + push[0], kept[1] * y + push[1], kept[2] * z + push[2]


@kernel
def _move_each(states: Array, push: Array, dt: float, slots: Indices, kept: Array) -> Array:
    moved = states.copy()
    for i in range(len(moved)):
        move(moved[i], push, dt, slots, kept)
    return moved


@kernel
def move(state: Array, push: Array, dt: float, slots: Indices, kept: Array) -> None:
    attitude, rate = read_attitude(state, slots), read(state, slots, RATE)
    velocity, acceleration = read(state, slots, VELOCITY), _acceleration(state, push, slots, kept)
    halfway = compose(attitude, turn_at(rate, dt / 2))
    step = rotate(halfway, times(dt, add(velocity, times(dt / 2, acceleration))))
    write(state, slots, POSITION, add(read(state, slots, POSITION), step))
    write(state, slots, ATTITUDE, log(compose(attitude, turn_at(rate, dt))))
    write(state, slots, VELOCITY, add(velocity, times(dt, acceleration)))
    write(state, slots, RATE, add(rate, times(dt, triple_at(push, 3))))
    write(state, slots, ACCELERATION, acceleration)


@kernel
def _linearize(
    state: Array, F: Array, Q: Array, push: Array, dt: float, slots: Indices, kept: Array, with_speed: bool
) -> None:
    """In place, where Q comes as the noise of one second."""
    set_jacobian(F, state, push, dt, slots, kept)
    Q *= dt
    if with_speed:
        _scale_pose_noise(Q, state, slots)
    move(state, push, dt, slots, kept)


@kernel
def set_jacobian(F: Array, state: Array, push: Array, dt: float, slots: Indices, kept: Array) -> None:
    """F comes as the identity."""
    attitude, rate = read_attitude(state, slots), read(state, slots, RATE)
    halfway = compose(attitude, turn_at(rate, dt / 2))
    mean_velocity = add(read(state, slots, VELOCITY), times(dt / 2, _acceleration(state, push, slots, kept)))
    step = rotate(halfway, times(dt, mean_velocity))
    for i in range(3):
        axis, by_rate, by_acceleration = AXES[i], slots[RATE + i], slots[ACCELERATION + i]
        put(F, slots, POSITION, slots[ATTITUDE + i], cross(axis, step))
        put(F, slots, POSITION, slots[VELOCITY + i], times(dt, rotate(halfway, axis)))
        put(F, slots, POSITION, by_rate, cross(rotate(attitude, extra_turn(rate, dt / 2, axis)), step))
        put(F, slots, ATTITUDE, by_rate, rotate(attitude, extra_turn(rate, dt, axis)))
        put(F, slots, POSITION, by_acceleration, times(kept[i] * dt * dt / 2, rotate(halfway, axis)))
        put(F, slots, VELOCITY, by_acceleration, times(kept[i] * dt, axis))
        put(F, slots, ACCELERATION, by_acceleration, times(kept[i], axis))


@kernel
def _scale_pose_noise(Q: Array, state: Array, slots: Indices) -> None:
    """Rows and columns are scaled alike, so that Q stays a covariance whatever its cross terms."""
    squared_speed = 0.0
    for i in range(VELOCITY, ACCELERATION):
        squared_speed += entry(state, slots[i], 0.0) ** 2
    for slot in slots[:VELOCITY]:
        for other in range(len(Q) if slot != ABSENT else 0):
            Q[slot, other] *= squared_speed**0.5
            Q[other, slot] *= squared_speed**0.5
