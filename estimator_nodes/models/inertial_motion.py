"""Strapdown inertial navigation over a flat, still Earth, with the velocity in the robot's frame."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.fast_model import FastMotion
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Quaternion, Triple, compose, invert, log, rotate
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import (
    ATTITUDE,
    AXES,
    EXTRA,
    POSITION,
    RATE,
    VELOCITY,
    add,
    cross,
    extra_turn,
    put,
    quaternion_at,
    read,
    read_attitude,
    slots_in,
    times,
    triple_at,
    turn_at,
    write,
)

_GYRO_BIAS, _ACCELEROMETER_BIAS, _SKEW = EXTRA, EXTRA + 3, EXTRA + 6
_GYRO, _ACCELEROMETER, _LEVER, _MOUNT = 0, 3, 6, 9  # within a sample
_BANDWIDTH = 100.0  # Hz; turns the gyro's noise density into the error of the rate that the state holds


def imu_sample(rate: Triple, force: Triple, mount: Transform = IDENTITY) -> Array:
    """The control: what the gyro and the accelerometer read, and the IMU's pose on the robot."""
    return np.array((*rate, *force, *mount.translation, *mount.rotation), np.float64)


class InertialMotion(FastMotion):
    """The state holds the pose, the velocities, and any of `biases`: the gyro's three, then three more.

    It may hold any of `skew` too: the rotation vector, along the robot's axes, that corrects the IMU's mount.

    The angular rate is only a copy of the corrected gyro, kept so that any sensor can be compared with it.
    The noises are densities, and `drift` is the standard deviation after one second of other variables.
    """

    def __init__(
        self,
        space: Space,
        gyro_noise: float,
        accelerometer_noise: float,
        biases: Sequence[str] = ("",) * 6,
        drift: Mapping[str, float] | None = None,
        gravity: float = 9.80665,
        skew: Sequence[str] = ("",) * 3,
    ) -> None:
        self.space, self._gravity = space, float(gravity)
        self._slots = slots_in(space, (*biases, *skew))
        noises = dict.fromkeys(("roll", "pitch", "yaw"), gyro_noise)
        noises |= dict.fromkeys(("vx", "vy", "vz"), accelerometer_noise) | dict(drift or {})
        self._variances = as_vector([noises.get(name, 0.0) for name in space.names]) ** 2
        self._rate_variance = gyro_noise**2 * _BANDWIDTH

    def move_each(self, states: Array, control: Any, dt: float) -> Array:
        return _move_each(states, control, float(dt), self._slots, self._gravity)

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        noise = self._variances, self._rate_variance
        return _linearize(state, control, float(dt), self._slots, self._gravity, *noise)


@kernel
def _possible(rate: Triple, slots: Indices) -> Triple:
    """A planar robot turns about z alone."""
    return (0.0, 0.0, rate[2]) if slots[RATE] == ABSENT else rate


@kernel
def _mount(state: Array, sample: Array, slots: Indices) -> Quaternion:
    return compose(turn_at(read(state, slots, _SKEW), 1.0), quaternion_at(sample, _MOUNT))


@kernel
def _corrected(state: Array, sample: Array, slots: Indices) -> tuple[Triple, Triple]:
    """The angular rate and the specific force, along the robot's axes."""
    mount = _mount(state, sample, slots)
    rate = add(triple_at(sample, _GYRO), times(-1.0, read(state, slots, _GYRO_BIAS)))
    force = add(triple_at(sample, _ACCELEROMETER), times(-1.0, read(state, slots, _ACCELEROMETER_BIAS)))
    return rotate(mount, rate), rotate(mount, force)


@kernel
def _move_each(states: Array, sample: Array, dt: float, slots: Indices, gravity: float) -> Array:
    """It is the IMU's own point that is integrated, so a lever arm needs no angular acceleration."""
    moved, lever = states.copy(), triple_at(sample, _LEVER)
    for i in range(len(moved)):
        state = moved[i]
        felt, force = _corrected(state, sample, slots)
        rate = _possible(felt, slots)
        before, velocity = read_attitude(state, slots), read(state, slots, VELOCITY)
        halfway, after = compose(before, turn_at(rate, dt / 2)), compose(before, turn_at(rate, dt))
        at_imu = rotate(before, add(velocity, cross(read(state, slots, RATE), lever)))
        gained = times(dt, add(rotate(halfway, force), (0.0, 0.0, -gravity)))
        step = times(dt, rotate(halfway, velocity))
        write(state, slots, POSITION, add(read(state, slots, POSITION), step))
        write(state, slots, ATTITUDE, log(after))
        write(state, slots, VELOCITY, add(rotate(invert(after), add(at_imu, gained)), cross(lever, rate)))
        write(state, slots, RATE, rate)
    return moved


@kernel
def _linearize(
    state: Array,
    sample: Array,
    dt: float,
    slots: Indices,
    gravity: float,
    variances: Array,
    rate_variance: float,
) -> Linearized:
    moved = _move_each(state.reshape(1, -1), sample, dt, slots, gravity)[0]
    return (
        moved,
        _jacobian(state, sample, dt, slots, gravity),
        _noise(sample, dt, slots, variances, rate_variance),
    )


@kernel
def _jacobian(state: Array, sample: Array, dt: float, slots: Indices, gravity: float) -> Array:
    felt, force = _corrected(state, sample, slots)
    rate, lever, mount = _possible(felt, slots), triple_at(sample, _LEVER), _mount(state, sample, slots)
    before, velocity = read_attitude(state, slots), read(state, slots, VELOCITY)
    half_turn, back = turn_at(rate, dt / 2), turn_at(rate, -dt)
    halfway, into_body = compose(before, half_turn), compose(back, invert(before))
    step, pushed = times(dt, rotate(halfway, velocity)), times(dt, rotate(half_turn, force))
    fallen = (0.0, 0.0, -gravity * dt)
    at_imu = add(velocity, cross(read(state, slots, RATE), lever))
    reached = add(add(at_imu, pushed), rotate(invert(before), fallen))  # in the frame that the step starts in

    F = np.eye(len(state))
    for i in range(3):
        axis = AXES[i]
        put(F, slots, POSITION, slots[ATTITUDE + i], cross(axis, step))
        put(F, slots, VELOCITY, slots[ATTITUDE + i], rotate(into_body, cross(fallen, axis)))
        put(F, slots, POSITION, slots[VELOCITY + i], times(dt, rotate(halfway, axis)))
        put(F, slots, VELOCITY, slots[VELOCITY + i], rotate(back, axis))
        put(F, slots, VELOCITY, slots[RATE + i], rotate(back, cross(axis, lever)))
        put(F, slots, RATE, slots[RATE + i], (0.0, 0.0, 0.0))

        # What a unit of each error does to the rate, and to the force.
        less, skew = times(-1.0, rotate(mount, axis)), extra_turn(read(state, slots, _SKEW), 1.0, axis)
        for column, faster, harder in (
            (slots[_GYRO_BIAS + i], less, (0.0, 0.0, 0.0)),
            (slots[_ACCELEROMETER_BIAS + i], (0.0, 0.0, 0.0), less),
            (slots[_SKEW + i], cross(skew, felt), cross(skew, force)),
        ):
            change = _possible(faster, slots)
            early, whole = extra_turn(rate, dt / 2, change), extra_turn(rate, dt, change)
            swung = rotate(back, add(cross(early, pushed), cross(reached, whole)))
            gained = times(dt, rotate(invert(half_turn), harder))
            put(F, slots, POSITION, column, cross(rotate(before, early), step))
            put(F, slots, ATTITUDE, column, rotate(before, whole))
            put(F, slots, VELOCITY, column, add(add(swung, gained), cross(lever, change)))
            put(F, slots, RATE, column, change)
    return F


@kernel
def _noise(sample: Array, dt: float, slots: Indices, variances: Array, rate_variance: float) -> Array:
    size = len(variances)
    Q = np.zeros((size, size))
    for i in range(size):
        Q[i, i] = variances[i] * dt
    for i in range(3):  # an error in the rate reaches the velocity through the lever arm
        effect, axis = np.zeros(size), _possible(AXES[i], slots)
        write(effect, slots, RATE, axis)
        write(effect, slots, VELOCITY, cross(triple_at(sample, _LEVER), axis))
        for row in range(size):
            for column in range(size if effect[row] else 0):
                Q[row, column] += rate_variance * effect[row] * effect[column]
    return Q
