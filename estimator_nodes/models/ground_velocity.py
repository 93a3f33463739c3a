"""A sensor of velocity along the world's axes, as a satellite receiver is."""

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Triple, rotate
from estimator_nodes.filters.space import Space
from estimator_nodes.models.vectors import (
    ATTITUDE,
    AXES,
    RATE,
    VELOCITY,
    add,
    cross,
    put,
    read,
    read_attitude,
    rows_for,
    slots_in,
    triple_at,
    write,
)


class GroundVelocity(FastSensor):
    """Measures some `axes` of the velocity of the robot's point `lever`."""

    def __init__(self, space: Space, axes: tuple[int, ...], noise: Array, lever: Triple) -> None:
        self.space, self.noise = space, noise
        self._arguments = slots_in(space), rows_for(axes), len(axes), as_vector(lever)

    def measure_each(self, states: Array) -> Array:
        return _measure_each(states, *self._arguments)

    def linearize(self, state: Array) -> Linearized:
        return (*_linearize(state, *self._arguments), self.noise)


@kernel
def _velocity(state: Array, slots: Indices, lever: Array) -> Triple:
    swing = cross(read(state, slots, RATE), triple_at(lever, 0))
    return rotate(read_attitude(state, slots), add(read(state, slots, VELOCITY), swing))


@kernel
def _measure_each(states: Array, slots: Indices, rows: Indices, size: int, lever: Array) -> Array:
    expected = np.empty((len(states), size))
    for i in range(len(states)):
        write(expected[i], rows, 0, _velocity(states[i], slots, lever))
    return expected


@kernel
def _linearize(state: Array, slots: Indices, rows: Indices, size: int, lever: Array) -> tuple[Array, Array]:
    attitude, velocity = read_attitude(state, slots), _velocity(state, slots, lever)
    H = np.zeros((size, len(state)))
    for i in range(3):
        put(H, rows, 0, slots[ATTITUDE + i], cross(AXES[i], velocity))
        put(H, rows, 0, slots[VELOCITY + i], rotate(attitude, AXES[i]))
        put(H, rows, 0, slots[RATE + i], rotate(attitude, cross(AXES[i], triple_at(lever, 0))))
    return _measure_each(state.reshape(1, -1), slots, rows, size, lever)[0], H
