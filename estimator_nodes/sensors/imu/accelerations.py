"""Fusing an accelerometer's readings in the constant-acceleration model."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channel import Channel
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.motion_sensors import Accelerometer
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.models.vectors import ACCELERATION_NAMES
from estimator_nodes.sensors.imu.parameters import ImuInput

_SPIN_UP_SMOOTHING = 0.05  # s; a gyro's raw differences are mostly noise


class Force(NamedTuple):
    values: Vector
    screened: Screened
    mount: Transform
    gravity: float  # how much of it the values still hold
    rate: Vector | None  # from the same IMU


class _Spin(NamedTuple):
    stamp: int
    rate: Array
    acceleration: Array


class Accelerations:
    def __init__(self, source: ImuInput) -> None:
        self._channel = Channel(source, source.linear_acceleration_rejection_threshold, ACCELERATION_NAMES)
        self._bias = source.bias("accelerometer")

    def fuse(self, state: State, force: Force) -> None:
        values, (axes, noise), mount, gravity, rate = force
        if rate and any(mount.translation):
            values = self._without_swing(state, values, np.array(rate), mount)
        model = Accelerometer(state.dynamics.space, axes, noise, mount, self._bias, gravity)
        self._channel.take(
            state, model, [values[axis] for axis in axes] - model.felt_in_turn(state.moments.mean)
        )

    def _without_swing(self, state: State, force: Vector, rate: Array, mount: Transform) -> Vector:
        """Takes out α × r. The state holds no angular acceleration α, so it comes from the gyro."""
        before = state.memory.get(self) or _Spin(state.stamp, rate, np.zeros(3))
        dt = seconds(state.stamp - before.stamp)
        share = -math.expm1(-dt / _SPIN_UP_SMOOTHING)
        spin_up = (1 - share) * before.acceleration + share / max(dt, 1e-9) * (rate - before.rate)
        state.memory[self] = _Spin(state.stamp, rate, spin_up)
        (a, b, c), (x, y, z) = spin_up.tolist(), mount.inverse().translation  # -r, in the IMU's axes
        return force[0] + b * z - c * y, force[1] + c * x - a * z, force[2] + a * y - b * x
