"""An IMU's biases and compass error, and the state that it drives in the inertial model."""

from collections.abc import Iterator, Sequence

import numpy as np

from estimator_nodes.core.estimation.dynamics import AddedState, Motion
from estimator_nodes.core.estimation.spatial import ANY_SPEED, SpatialDynamics
from estimator_nodes.core.fusion.lasting_error import compass_states
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.constant_acceleration import ConstantAcceleration
from estimator_nodes.models.inertial_motion import InertialMotion
from estimator_nodes.models.vectors import ACCELERATION, ACCELERATION_NAMES, KINEMATIC, TWIST_NAMES
from estimator_nodes.sensors.imu.parameters import ImuInput, ImuSettings

CALIBRATIONS = ("gyro_bias", "accelerometer_bias", "imu_mount")
_DECLINATION, _CROOKED = 0.3, 0.1  # rad
_NOTABLE_BIAS = 0.02  # rad/s
_SLOPE = 0.02  # m/s² after one metre: gravity leaks in as the ground tilts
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
        spread = given.accelerometer_bias_sigma, given.accelerometer_bias_noise
        for name in _fused(imu.bias("accelerometer"), ACCELERATION_NAMES, imu, is_inertial):
            yield AddedState(name, 0.0, *spread, limit=5.0, slope=_SLOPE)


def _fused(biases: Sequence[str], variables: Sequence[str], imu: ImuInput, drives: bool) -> list[str]:
    return [bias for bias, name in zip(biases, variables, strict=True) if drives or name in imu.fused]


class InertialDynamics(SpatialDynamics):
    def __init__(self, settings: ImuSettings, calibrations: Sequence[AddedState]) -> None:
        sigmas = np.array([1e-3] * 3 + [_ANY_TILT, _ANY_TILT, 1e-3] + [ANY_SPEED] * 3 + [1.0] * 6)
        prior = Gaussian(np.zeros(len(KINEMATIC)), np.diag(sigmas**2))
        super().__init__(KINEMATIC[:ACCELERATION], settings.robot.is_level, prior, calibrations)
        noise, imu = settings.inertial, settings.imus[0]
        self.model = InertialMotion(
            self.space,
            noise.gyro_noise,
            noise.accelerometer_noise,
            imu.bias("gyro") + imu.bias("accelerometer"),
            self.drift,
            settings.fusion.spatial.gravitational_acceleration,
            imu.skew,
        )
        self.idle = Motion(ConstantAcceleration(self.space, self._with_drift(np.diag(_COASTING_NOISE))), None)
