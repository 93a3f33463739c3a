"""Fusing an accelerometer's readings in the constant-acceleration model."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.channels import ACCELERATION
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.fusion.motion import MotionMeasurement
from estimator_nodes.core.fusion.restart import widen
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.motion_sensors import Accelerometer
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.models.vectors import ACCELERATION_NAMES, TWIST_NAMES
from estimator_nodes.sensors.imu.parameters import ImuInput

_SPIN_UP_SMOOTHING = 0.05  # s; a gyro's raw differences are mostly noise
_JOLT_MEMORY, _TILT_MEMORY, _BIAS_MEMORY = 1.0, 2.0, 30.0  # s
_HARDEST_JOLT = 50.0  # m/s²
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


class _Jolts(NamedTuple):
    stamp: int
    force: Array
    change: Array
    variance: float = 0.0

    def including(self, stamp: int, force: Array) -> "_Jolts":
        """Changes that reverse are shaking. One that stays is the robot's own."""
        force = force.clip(-_HARDEST_JOLT, _HARDEST_JOLT)
        share, change = -math.expm1(-abs(seconds(stamp - self.stamp)) / _JOLT_MEMORY), force - self.force
        reversal = max(0.0, -float(change @ self.change) / 3)
        return _Jolts(stamp, force, change, self.variance + share * (reversal - self.variance))


class _Tilt(NamedTuple):
    """Roll and pitch, as the parts of a complex number."""

    since: int
    stamp: int
    bias: complex  # the usual rate
    angle: complex = 0j  # gained lately

    def including(self, stamp: int, rate: complex) -> "_Tilt":
        dt = min(seconds(stamp - self.stamp), _TILT_MEMORY)
        bias = self.bias + dt / min(seconds(stamp - self.since) + 1e-9, _BIAS_MEMORY) * (rate - self.bias)
        return _Tilt(self.since, stamp, bias, self.angle + dt * (rate - bias - self.angle / _TILT_MEMORY))


class Accelerations:
    def __init__(self, source: ImuInput, settings: CoreSettings) -> None:
        self._bias = source.bias("accelerometer")
        self._may_widen = not settings.robot.is_hand_tuned
        self._may_tilt = settings.robot.is_level and self._may_widen
        threshold = source.linear_acceleration_rejection_threshold
        channel = Channel(source.topic, ACCELERATION, ACCELERATION_NAMES, source.life, threshold)
        self._measurement = MotionMeasurement((channel,) * 3, source, settings)
        self._tilt: Memo[_Tilt | None] = Memo(None)
        self._jolts: Memo[_Jolts | None] = Memo(None)
        self._spin: Memo[_Spin | None] = Memo(None)

    def fuse(self, state: State, force: Force) -> None:
        values, (axes, noise), mount, gravity, rate = force
        if rate and any(mount.translation):
            values = self._without_swing(state, values, np.array(rate), mount)
        self._follow_tilt(state, force)
        models = partial(
            Accelerometer, state.dynamics.space, axes, mount=mount, bias=self._bias, gravity=gravity
        )
        turning = models(noise).felt_in_turn(state.likeliest.mean)
        z = np.array([values[axis] for axis in axes])
        if self._may_widen:
            self._allow_for_jolts(state, np.array(values), float(noise.diagonal().max()))
        self._measurement.take(state, axes, z, noise, models, z - turning)

    def _allow_for_jolts(self, state: State, force: Array, claimed: float) -> None:
        """Rough ground rocks the body in bursts, so what the accelerometer adds up to is not the speed."""
        before = self._jolts.get(state) or _Jolts(state.stamp, np.zeros(3), np.zeros(3))
        self._jolts.set(state, jolts := before.including(state.stamp, force))
        if (excess := jolts.variance - 4 * claimed) > 0:
            blur = excess * _JOLT_MEMORY * min(abs(seconds(jolts.stamp - before.stamp)), _JOLT_MEMORY)
            widen(state, **{name: blur for name in TWIST_NAMES[:3] if name in state.dynamics.space.names})

    def _follow_tilt(self, state: State, force: Force) -> None:
        """To a filter that holds the robot level, the foot of a ramp feels just like braking.

        So while the gyro shows the robot tilting, the bias is free to take up the gravity that leaks in.
        """
        if not (self._may_tilt and force.gravity and force.rate):
            return
        rate = complex(*rotation.rotate(force.mount.rotation, force.rate)[:2])
        before = self._tilt.get(state) or _Tilt(state.stamp, state.stamp, rate)
        self._tilt.set(state, tilt := before.including(state.stamp, rate))
        if abs(tilt.angle) > _NOTABLE_TILT:
            leak = abs(force.gravity * tilt.angle) ** 2 * abs(seconds(tilt.stamp - before.stamp))
            widen(state, **dict.fromkeys(self._bias, leak))

    def _without_swing(self, state: State, force: Vector, rate: Array, mount: Transform) -> Vector:
        """Takes out α × r. The state holds no angular acceleration α, so it comes from the gyro."""
        before = self._spin.get(state) or _Spin(state.stamp, rate, np.zeros(3))
        dt = seconds(state.stamp - before.stamp)
        share = -math.expm1(-dt / _SPIN_UP_SMOOTHING)
        spin_up = (1 - share) * before.acceleration + share / max(dt, 1e-9) * (rate - before.rate)
        self._spin.set(state, _Spin(state.stamp, rate, spin_up))
        (a, b, c), (x, y, z) = spin_up.tolist(), mount.inverse().translation  # -r, in the IMU's axes
        return force[0] + b * z - c * y, force[1] + c * x - a * z, force[2] + a * y - b * x
