"""An IMU's biases and compass error, and the state that it drives in the inertial model."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from estimator_nodes.core.estimation.dynamics import AddedState, Motion
from estimator_nodes.core.estimation.spatial import ANY_SPEED, SpatialDynamics
from estimator_nodes.core.fusion.lasting_error import compass_states
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.filters.compiled import Array, Indices
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.space import ABSENT
from estimator_nodes.models.constant_acceleration import ConstantAcceleration
from estimator_nodes.models.inertial_motion import InertialMotion
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.models.vectors import ACCELERATION, ACCELERATION_NAMES, KINEMATIC, TWIST_NAMES
from estimator_nodes.sensors.imu.parameters import ImuInput, ImuSettings

CALIBRATIONS = ("gyro_bias", "accelerometer_bias", "imu_mount")
_DECLINATION, _CROOKED = 0.3, 0.1  # rad
_NOTABLE_BIAS = 0.02  # rad/s
_SLOPE = 0.02  # m/s² after one metre: gravity leaks in as the ground tilts
_INTERVAL, _SHAKEN_GYRO, _SHAKEN_FORCE = -3, -2, -1  # within a control
_UNSAMPLED = 0.25  # of the variance of a gyro's scatter; the rest is real, and is integrated
_SCALE_ERROR = 0.002  # rad, after a second at 1 rad/s
_ANY_TILT = 0.1  # rad
_COASTING_NOISE = (0.0,) * 6 + (1.0,) * 3 + (0.1,) * 3 + (0.0,) * 3  # each second, while the IMU is silent


def added(settings: ImuSettings) -> Iterator[AddedState]:
    for imu in settings.imus:
        yield from _biases(imu, settings)
        yield from compass_states(imu, settings.robot, _DECLINATION)
    if settings.robot.motion_model == INERTIAL and settings.robot.learns(
        "imu_mount", settings.robot.keeps_to_x or settings.robot.fuses("vy")
    ):
        yield from (AddedState(name, 0.0, _CROOKED, 1e-5) for name in settings.imus[0].skew if name)


def _biases(imu: ImuInput, settings: ImuSettings) -> Iterator[AddedState]:
    given, is_inertial = settings.biases, settings.robot.motion_model == INERTIAL
    has_reference = settings.robot.is_placed or settings.robot.measures_speed
    if is_inertial or settings.robot.learns("gyro_bias", imu.turns and (has_reference or imu.is_compass)):
        for name in _fused(imu.bias("gyro"), TWIST_NAMES[3:], imu, is_inertial):
            advice = (
                f"{imu.topic}: its gyro reads {{value:.3f}} rad/s about {name[-1]} at rest; calibrate it."
            )
            wide = given.gyro_bias_sigma
            # Too wide a doubt about the heading's rate is not Gaussian.
            sigma = wide / 10 if is_inertial and settings.robot.is_on_earth else wide
            yield AddedState(
                name,
                0.0,
                sigma,
                given.gyro_bias_noise,
                wide=wide,
                is_often_wide=wide > sigma,
                notable=_NOTABLE_BIAS,
                advice=advice,
                limit=10 * wide,
            )
    if is_inertial or settings.robot.learns("accelerometer_bias", has_reference):
        # With nothing to measure the travel, a bias that is free to grow takes up the tilt.
        share = 0.25 if is_inertial and not settings.robot.senses_travel else 1.0
        spread = share * given.accelerometer_bias_sigma, given.accelerometer_bias_noise
        for name in _fused(imu.bias("accelerometer"), ACCELERATION_NAMES, imu, is_inertial):
            yield AddedState(name, 0.0, *spread, limit=5.0, slope=_SLOPE)


def _fused(biases: Sequence[str], variables: Sequence[str], imu: ImuInput, drives: bool) -> list[str]:
    return [bias for bias, name in zip(biases, variables, strict=True) if drives or name in imu.fused]


def shaken_sample(
    rate: Vector, force: Vector, mount: Transform, interval: float, shaking: Sequence[float]
) -> Array:
    """An `imu_sample`, the time since the last, and the noise densities that `shaking` variances add."""
    turning = _UNSAMPLED * sum(shaking[:3]) / 3 * interval + (_SCALE_ERROR * math.hypot(*rate)) ** 2
    pushing = sum(shaking[3:]) / 3 * interval
    return np.array((*rate, *force, *mount.translation, *mount.rotation, interval, turning, pushing))


class _ShakenMotion(InertialMotion):
    """What a drone's motors or a quick hand do between two samples is lost, and so is noise."""

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        moved, F, Q = super().linearize(state, control, dt)
        if control[_SHAKEN_GYRO] or control[_SHAKEN_FORCE]:
            gyro, force = self._shaken
            Q[gyro, gyro] += dt * control[_SHAKEN_GYRO]
            Q[force, force] += dt * control[_SHAKEN_FORCE]
        return moved, F, Q

    @cached_property
    def _shaken(self) -> list[Indices]:
        slots = self.space.find("roll", "pitch", "yaw"), self.space.find("vx", "vy", "vz")
        return [each[each != ABSENT] for each in slots]


class InertialDynamics(SpatialDynamics):
    def __init__(self, settings: ImuSettings, calibrations: Sequence[AddedState]) -> None:
        sigmas = np.array([1e-3] * 3 + [_ANY_TILT, _ANY_TILT, 1e-3] + [ANY_SPEED] * 3 + [1.0] * 6)
        prior = Gaussian(np.zeros(len(KINEMATIC)), np.diag(sigmas**2))
        super().__init__(KINEMATIC[:ACCELERATION], settings.robot.is_level, prior, calibrations)
        noise, imu = settings.inertial, settings.imus[0]
        self.model = _ShakenMotion(
            self.space,
            noise.gyro_noise,
            noise.accelerometer_noise,
            imu.bias("gyro") + imu.bias("accelerometer"),
            self.drift,
            settings.fusion.spatial.gravitational_acceleration,
            imu.skew,
        )
        self.idle = Motion(ConstantAcceleration(self.space, self._with_drift(np.diag(_COASTING_NOISE))), None)
        self._travels, self._climbs = settings.robot.senses_travel, settings.robot.fuses("z")

    def pose(self, mean: Array) -> Transform:
        """A position that nothing measures would only wander, so it is given as zero."""
        pose = super().pose(mean)
        return (
            pose
            if self._travels
            else Transform((0.0, 0.0, pose.translation[2] * self._climbs), pose.rotation)
        )

    def on_time(self, state: Gaussian, motion: Motion) -> Gaussian:
        """A sample tells of the interval before its stamp, but drives the one after. So the state is late.

        Beside a sensor of the position, the delay is learnt instead.
        """
        if self._travels or motion.control is None:
            return super().on_time(state, motion)
        return Gaussian(
            self.model.move(state.mean, motion.control, motion.control[_INTERVAL]), state.covariance
        )

    def pose_on_time(self, mean: Array, control: Any) -> Transform:
        if self._travels or control is None:
            return super().pose_on_time(mean, control)
        return self.pose(self.model.move(mean, control, control[_INTERVAL]))
