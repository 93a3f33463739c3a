"""Fusing an accelerometer's readings in the constant-acceleration model."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import nanoseconds, seconds
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channel import Channel
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.fusion.restart import UNMEASURED
from estimator_nodes.core.fusion.scatter import at_least_scatter
from estimator_nodes.core.fusion.witnesses import Testimony, testify
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.motion_sensors import Accelerometer
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.models.vectors import ACCELERATION_NAMES
from estimator_nodes.sensors.imu.parameters import ImuInput

_SPIN_UP_SMOOTHING = 0.05  # s; a gyro's raw differences are mostly noise
_TILT_MEMORY, _BIAS_MEMORY = 2.0, 30.0  # s
_NOTABLE_TILT = 0.01  # rad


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


class _Pitch(NamedTuple):
    since: int
    stamp: int
    bias: float  # the usual pitch rate
    angle: float = 0.0  # gained lately
    tilted_until: int = 0

    def including(self, stamp: int, rate: float) -> "_Pitch":
        dt = min(seconds(stamp - self.stamp), _TILT_MEMORY)
        bias = self.bias + dt / min(seconds(stamp - self.since) + 1e-9, _BIAS_MEMORY) * (rate - self.bias)
        angle = self.angle + dt * (rate - bias - self.angle / _TILT_MEMORY)
        until = stamp + nanoseconds(_TILT_MEMORY) if abs(angle) > _NOTABLE_TILT else self.tilted_until
        return _Pitch(self.since, stamp, bias, angle, until)


class Accelerations:
    def __init__(self, source: ImuInput, settings: CoreSettings) -> None:
        self._adapts, self._is_level = not settings.is_hand_tuned, settings.is_level
        self._channel = Channel(
            source, source.linear_acceleration_rejection_threshold, ACCELERATION_NAMES, self._adapts
        )
        self._bias = source.bias("accelerometer")

    def fuse(self, state: State, force: Force) -> None:
        values, (axes, noise), mount, gravity, rate = force
        if rate and any(mount.translation):
            values = self._without_swing(state, values, np.array(rate), mount)
        z = np.array([values[axis] for axis in axes])
        if self._adapts:
            noise = at_least_scatter(state, self, z, noise)
        model = Accelerometer(state.dynamics.space, axes, noise, mount, self._bias, gravity)
        self._channel.take(state, model, z - model.felt_in_turn(state.likeliest.mean))
        if (
            self._adapts
            and "ax" not in state.memory.get(UNMEASURED, ())
            and not self._has_tilted(state, force)
        ):
            testify(state, Testimony.PUSH)
        else:
            state.memory.pop(Testimony.PUSH, None)

    def _has_tilted(self, state: State, force: Force) -> bool:
        """To a filter that holds the robot level, the foot of a ramp feels just like braking."""
        if not (self._is_level and force.gravity and force.rate):
            return False
        rate = rotation.rotate(force.mount.rotation, force.rate)[1]
        before: _Pitch = state.memory.get((self, "pitch")) or _Pitch(state.stamp, state.stamp, rate)
        state.memory[self, "pitch"] = pitch = before.including(state.stamp, rate)
        return state.stamp < pitch.tilted_until

    def _without_swing(self, state: State, force: Vector, rate: Array, mount: Transform) -> Vector:
        """Takes out α × r. The state holds no angular acceleration α, so it comes from the gyro."""
        before = state.memory.get(self) or _Spin(state.stamp, rate, np.zeros(3))
        dt = seconds(state.stamp - before.stamp)
        share = -math.expm1(-dt / _SPIN_UP_SMOOTHING)
        spin_up = (1 - share) * before.acceleration + share / max(dt, 1e-9) * (rate - before.rate)
        state.memory[self] = _Spin(state.stamp, rate, spin_up)
        (a, b, c), (x, y, z) = spin_up.tolist(), mount.inverse().translation  # -r, in the IMU's axes
        return force[0] + b * z - c * y, force[1] + c * x - a * z, force[2] + a * y - b * x
