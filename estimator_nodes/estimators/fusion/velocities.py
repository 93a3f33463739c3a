"""Fusing velocities and accelerations."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.estimators.calibration import accelerometer_bias_of, gyro_bias_of
from estimator_nodes.estimators.fusion.channel import Channel
from estimator_nodes.estimators.fusion.sensor import Screened
from estimator_nodes.estimators.repeats import note_wheels
from estimator_nodes.estimators.track import State
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.motion_sensors import NONE, Accelerometer, TwistSensor
from estimator_nodes.models.planar_motion import CALIBRATIONS
from estimator_nodes.models.transform import Quaternion, Transform, Vector
from estimator_nodes.models.vectors import ACCELERATION_NAMES, TWIST_NAMES
from estimator_nodes.settings.inputs import ImuInput, WatchedInput

_SCALED = {"odometry_scale": TWIST_NAMES[:3] + ACCELERATION_NAMES, "turn_scale": ("vyaw",)}
_SPIN_UP_SMOOTHING = 0.05  # s; a gyro's raw differences are mostly noise


class Twist(NamedTuple):
    values: Sequence[float]  # all six, along the sensor's axes
    screened: Screened
    mount: Transform


class Force(NamedTuple):
    values: Vector
    screened: Screened
    mount: Transform
    gravity: float  # how much of it the values still hold
    rate: Vector | None  # from the same IMU


@lru_cache(maxsize=256)
def level_axes(axes: tuple[int, ...], mount: Quaternion) -> tuple[int, ...]:
    """Those of a mounted sensor's three linear and three angular axes that see motion in the plane."""
    upward = np.abs(Transform(rotation=mount).matrix[2])
    return tuple(axis for axis in axes if (upward[axis] < 0.95 if axis < 3 else upward[axis - 3] > 0.3))


class Velocities:
    def __init__(self, source: WatchedInput, threshold: float) -> None:
        self._channel = Channel(source, threshold, TWIST_NAMES)
        self._bias = gyro_bias_of(source.name)
        self._wheels = CALIBRATIONS if source.name == "odom0" else NONE

    def fuse(self, state: State, twist: Twist) -> None:
        values, (axes, noise), mount = twist
        model = TwistSensor(state.dynamics.space, axes, noise, mount, self._bias, self._wheels)
        before = state.belief
        if self._channel.take(state, model, np.array([values[axis] for axis in axes])) and axes[0] == 0:
            note_wheels(state, values[0], values[1] if 1 in axes else 0.0, values[5] if 5 in axes else 0.0)
        if self._wheels is not NONE and not _SCALED.keys().isdisjoint(state.dynamics.drift):
            _carry_scale_errors(state, state.filter.moments(before).mean)


def _carry_scale_errors(state: State, before: Array) -> None:
    """A change of speed that the wheels report is as uncertain as their scale.

    The update does not know this. Without it, the wheels' own noise would seem to tell their scale.
    """
    space, moments = state.dynamics.space, state.moments
    F = np.eye(len(space))
    for scale, variables in _SCALED.items():
        if scale in space:
            column, rows = space.index(scale), [space.index(name) for name in variables if name in space]
            F[rows, column] = (moments.mean[rows] - before[rows]) / moments.mean[column]
    state.belief = state.filter.start(kalman.moved(moments, moments.mean, F, 0 * F))


class _Spin(NamedTuple):
    stamp: int
    rate: Array
    acceleration: Array


class Accelerations:
    def __init__(self, source: ImuInput) -> None:
        self._channel = Channel(source, source.linear_acceleration_rejection_threshold, ACCELERATION_NAMES)
        self._bias = accelerometer_bias_of(source.name)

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
