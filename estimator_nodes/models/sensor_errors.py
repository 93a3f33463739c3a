"""Any sensor, with an error that the state holds: an offset in its readings, or in its stamps."""

from collections.abc import Sequence

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Triple, compose, log, rotate
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models.vectors import (
    ACCELERATION,
    ATTITUDE,
    AXES,
    EXTRA,
    POSITION,
    RATE,
    VELOCITY,
    add,
    cross,
    entry,
    put,
    read,
    read_attitude,
    slots_in,
    times,
    turn_at,
    write,
)

_MOUNT = EXTRA + 1
_STILL = np.zeros(3)


class _Wrapper(FastSensor):
    def __init__(self, model: FastSensor) -> None:
        self.model, self.noise = model, model.noise
        self.space, self.measurement_space = model.space, model.measurement_space


class Offset(_Wrapper):
    """The model's reading, plus `effect` times the named variables, counted from the state `about`."""

    def __init__(
        self, model: FastSensor, names: Sequence[str], effect: Array, about: Array | float = 0.0
    ) -> None:
        super().__init__(model)
        self._about = about
        self._effect = np.zeros((len(effect), len(self.space)))
        self._effect[:, self.space.indices(*names)] = effect

    def measure_each(self, states: Array) -> Array:
        return as_vector(self.model.measure_each(states) + (states - self._about).dot(self._effect.T))

    def linearize(self, state: Array) -> Linearized:
        expected, H, _ = self.model.linearize(state)
        return expected + self._effect.dot(state - self._about), H + self._effect, self.noise


class Backtrack:
    """Takes the pose back along its path, by as many seconds as the first of the named variables says.

    Up to three more move it along the robot's axes, as the error of a sensor's mount does.

    `twist` (vx, vy, vyaw) stands in for the velocities of a state that has none. Roll and pitch rates are
    left out: over a fraction of a second they are mostly vibration.
    """

    def __init__(self, space: Space, names: tuple[str, ...], twist: Array | None = None) -> None:
        self._arguments = slots_in(space, (*names, "", "", "")[:4]), _STILL if twist is None else twist

    def each(self, states: Array) -> Array:
        return _backtrack_each(states, *self._arguments)

    def linearize(self, state: Array) -> tuple[Array, Array]:
        return _linearize(state, *self._arguments)


class Delayed(_Wrapper):
    """The model's reading, as it was taken some time before its stamp."""

    def __init__(self, model: FastSensor, backtrack: Backtrack) -> None:
        super().__init__(model)
        self._backtrack = backtrack

    def measure_each(self, states: Array) -> Array:
        return self.model.measure_each(self._backtrack.each(states))

    def linearize(self, state: Array) -> Linearized:
        earlier, F = self._backtrack.linearize(state)
        expected, H, _ = self.model.linearize(earlier)
        return expected, H.dot(F), self.noise


@kernel
def _twist(state: Array, slots: Indices, twist: Array, dt: float) -> tuple[Triple, Triple]:
    """Its mean over the step."""
    if slots[VELOCITY] == ABSENT:
        return (twist[0], twist[1], 0.0), (0.0, 0.0, twist[2])
    velocity = add(read(state, slots, VELOCITY), times(dt / 2, read(state, slots, ACCELERATION)))
    return velocity, (0.0, 0.0, read(state, slots, RATE)[2])


@kernel
def _backtrack_each(states: Array, slots: Indices, twist: Array) -> Array:
    earlier = states.copy()
    for i in range(len(earlier)):
        state = earlier[i]
        dt, attitude = -entry(state, slots[EXTRA], 0.0), read_attitude(state, slots)
        velocity, rate = _twist(state, slots, twist, dt)
        step = times(dt, rotate(compose(attitude, turn_at(rate, dt / 2)), velocity))
        before = compose(attitude, turn_at(rate, dt))
        arm = rotate(before, read(state, slots, _MOUNT))
        write(state, slots, POSITION, add(add(read(state, slots, POSITION), step), arm))
        write(state, slots, ATTITUDE, log(before))
    return earlier


@kernel
def _linearize(state: Array, slots: Indices, twist: Array) -> tuple[Array, Array]:
    dt, attitude = -entry(state, slots[EXTRA], 0.0), read_attitude(state, slots)
    velocity, rate = _twist(state, slots, twist, dt)
    halfway = compose(attitude, turn_at(rate, dt / 2))
    travel, up = rotate(halfway, velocity), rotate(attitude, AXES[2])
    before = compose(attitude, turn_at(rate, dt))
    arm = rotate(before, read(state, slots, _MOUNT))
    swing = cross(up, add(times(dt / 2, travel), arm))
    F = np.eye(len(state))
    for i in range(3):
        put(F, slots, POSITION, slots[ATTITUDE + i], cross(AXES[i], add(times(dt, travel), arm)))
        put(F, slots, POSITION, slots[_MOUNT + i], rotate(before, AXES[i]))
        put(F, slots, POSITION, slots[VELOCITY + i], times(dt, rotate(halfway, AXES[i])))
        put(F, slots, POSITION, slots[ACCELERATION + i], times(dt * dt / 2, rotate(halfway, AXES[i])))
    put(F, slots, POSITION, slots[RATE + 2], times(dt, swing))
    put(F, slots, ATTITUDE, slots[RATE + 2], times(dt, up))
    gain = times(dt / 2, rotate(halfway, read(state, slots, ACCELERATION)))
    put(F, slots, POSITION, slots[EXTRA], times(-1.0, add(add(travel, gain), times(rate[2], swing))))
    put(F, slots, ATTITUDE, slots[EXTRA], times(-rate[2], up))
    return _backtrack_each(state.reshape(1, -1), slots, twist)[0], F
