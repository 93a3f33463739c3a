"""Sensors of velocity and of acceleration, which measure along their own axes."""

from functools import lru_cache

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Triple, invert, rotate
from estimator_nodes.filters.space import Space
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import (
    ACCELERATION,
    ATTITUDE,
    AXES,
    EXTRA,
    RATE,
    VELOCITY,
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

NONE = ("", "", "")
_BIAS, _SCALE, _TURN_SCALE, _TURN_BIAS = EXTRA, EXTRA + 3, EXTRA + 4, EXTRA + 5
_LINEAR, _ANGULAR = 0, 3  # within a twist
_LEVER, _MOUNT, _GRAVITY = 0, 3, 7  # within a sensor's geometry


class TwistSensor(FastSensor):
    """Measures some `axes` of three velocities and three angular rates.

    `bias` names the variables added to the rates. `wheels` names the odometry's scale, turn scale and
    turn bias, which mean what they do in planar motion. Those that the state lacks are taken as perfect.
    """

    def __init__(
        self,
        space: Space,
        axes: tuple[int, ...],
        noise: Array,
        mount: Transform = IDENTITY,
        bias: tuple[str, ...] = NONE,
        wheels: tuple[str, ...] = NONE,
    ) -> None:
        self.space, self.noise = space, noise
        self._arguments = _arguments(space, axes, mount, bias + wheels, 0.0)

    def measure_each(self, states: Array) -> Array:
        return _twists(states, *self._arguments)

    def linearize(self, state: Array) -> Linearized:
        slots, rows, size, geometry = self._arguments
        expected, H = np.zeros(size), np.zeros((size, len(state)))
        _linearize_twist(expected, H, state, slots, rows, geometry)
        return expected, H, self.noise


class Accelerometer(FastSensor):
    """Measures some `axes` of the state's acceleration, plus `gravity` upwards and the variables `bias`.

    What turning adds must first be taken from the reading: see `felt_in_turn`.
    """

    def __init__(
        self,
        space: Space,
        axes: tuple[int, ...],
        noise: Array,
        mount: Transform = IDENTITY,
        bias: tuple[str, ...] = NONE,
        gravity: float = 0.0,
    ) -> None:
        self.space, self.noise = space, noise
        self._arguments = _arguments(space, axes, mount, bias, gravity)

    def measure_each(self, states: Array) -> Array:
        return _forces(states, *self._arguments)

    def linearize(self, state: Array) -> Linearized:
        return (*_linearize_force(state, *self._arguments), self.noise)

    def felt_in_turn(self, state: Array) -> Array:
        """ω × v at the mount, since the state's acceleration is only the change of its body velocity.

        It is left out of the model so that vibration, which drivers' covariances never admit to, is
        not taken for a change of speed.
        """
        return _felt_in_turn(state, *self._arguments)


@lru_cache(maxsize=64)
def _arguments(
    space: Space, axes: tuple[int, ...], mount: Transform, errors: tuple[str, ...], gravity: float
) -> tuple[Indices, Indices, int, Array]:
    """What the kernels take after the state. A node makes the same model for each reading."""
    geometry = np.array((*mount.translation, *mount.rotation, gravity), np.float64)
    return slots_in(space, errors), rows_for(axes), len(axes), geometry


@kernel
def _velocity_at(state: Array, slots: Indices, lever: Triple) -> Triple:
    return add(read(state, slots, VELOCITY), cross(read(state, slots, RATE), lever))


@kernel
def _reported_rate(state: Array, slots: Indices) -> Triple:
    x, y, z = read(state, slots, RATE)
    return x, y, (z + entry(state, slots[_TURN_BIAS], 0.0)) / entry(state, slots[_TURN_SCALE], 1.0)


@kernel
def _twists(states: Array, slots: Indices, rows: Indices, size: int, geometry: Array) -> Array:
    expected = np.empty((len(states), size))
    for i in range(len(states)):
        _set_twist(expected[i], states[i], slots, rows, geometry)
    return expected


@kernel
def _set_twist(expected: Array, state: Array, slots: Indices, rows: Indices, geometry: Array) -> None:
    lever, into_sensor = triple_at(geometry, _LEVER), invert(quaternion_at(geometry, _MOUNT))
    velocity = times(1 / entry(state, slots[_SCALE], 1.0), _velocity_at(state, slots, lever))
    rate = rotate(into_sensor, _reported_rate(state, slots))
    write(expected, rows, _LINEAR, rotate(into_sensor, velocity))
    write(expected, rows, _ANGULAR, add(rate, read(state, slots, _BIAS)))


@kernel
def _linearize_twist(
    expected: Array, H: Array, state: Array, slots: Indices, rows: Indices, geometry: Array
) -> None:
    _set_twist(expected, state, slots, rows, geometry)
    lever, into_sensor = triple_at(geometry, _LEVER), invert(quaternion_at(geometry, _MOUNT))
    gain, turn_gain = 1 / entry(state, slots[_SCALE], 1.0), 1 / entry(state, slots[_TURN_SCALE], 1.0)
    for i in range(3):
        axis = rotate(into_sensor, AXES[i])
        put(H, rows, _LINEAR, slots[VELOCITY + i], times(gain, axis))
        put(H, rows, _LINEAR, slots[RATE + i], times(gain, rotate(into_sensor, cross(AXES[i], lever))))
        put(H, rows, _ANGULAR, slots[RATE + i], times(turn_gain if i == 2 else 1.0, axis))
        put(H, rows, _ANGULAR, slots[_BIAS + i], AXES[i])
    velocity, up = rotate(into_sensor, _velocity_at(state, slots, lever)), rotate(into_sensor, AXES[2])
    put(H, rows, _LINEAR, slots[_SCALE], times(-gain * gain, velocity))
    put(H, rows, _ANGULAR, slots[_TURN_SCALE], times(-turn_gain * _reported_rate(state, slots)[2], up))
    put(H, rows, _ANGULAR, slots[_TURN_BIAS], times(turn_gain, up))


@kernel
def _felt_in_turn(state: Array, slots: Indices, rows: Indices, size: int, geometry: Array) -> Array:
    felt, velocity = np.empty(size), _velocity_at(state, slots, triple_at(geometry, _LEVER))
    turning = cross(read(state, slots, RATE), velocity)
    write(felt, rows, _LINEAR, rotate(invert(quaternion_at(geometry, _MOUNT)), turning))
    return felt


@kernel
def _forces(states: Array, slots: Indices, rows: Indices, size: int, geometry: Array) -> Array:
    expected = np.empty((len(states), size))
    into_sensor = invert(quaternion_at(geometry, _MOUNT))
    for i in range(len(states)):
        state = states[i]
        support = rotate(invert(read_attitude(state, slots)), (0.0, 0.0, geometry[_GRAVITY]))
        force = add(read(state, slots, ACCELERATION), support)
        write(expected[i], rows, _LINEAR, add(rotate(into_sensor, force), read(state, slots, _BIAS)))
    return expected


@kernel
def _linearize_force(
    state: Array, slots: Indices, rows: Indices, size: int, geometry: Array
) -> tuple[Array, Array]:
    into_sensor, into_body = invert(quaternion_at(geometry, _MOUNT)), invert(read_attitude(state, slots))
    H = np.zeros((size, len(state)))
    for i in range(3):
        axis = AXES[i]
        by_tilt = rotate(into_body, cross((0.0, 0.0, geometry[_GRAVITY]), axis))
        put(H, rows, _LINEAR, slots[ATTITUDE + i], rotate(into_sensor, by_tilt))
        put(H, rows, _LINEAR, slots[ACCELERATION + i], rotate(into_sensor, axis))
        put(H, rows, _LINEAR, slots[_BIAS + i], axis)
    return _forces(state.reshape(1, -1), slots, rows, size, geometry)[0], H
