"""An IMU's biases and compass error, and the state that it drives in the inertial model."""

from collections.abc import Iterator, Sequence

import numpy as np

from estimator_nodes.core.estimation.dynamics import AddedState, Motion
from estimator_nodes.core.estimation.spatial import ANY_SPEED, SpatialDynamics
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.constant_acceleration import ConstantAcceleration
from estimator_nodes.models.inertial_motion import InertialMotion
from estimator_nodes.models.vectors import ACCELERATION, KINEMATIC
from estimator_nodes.sensors.imu.parameters import ImuSettings

CALIBRATIONS = ("gyro_bias", "accelerometer_bias")
_ANY_TILT = 0.1  # rad
_COASTING_NOISE = (0.0,) * 6 + (1.0,) * 3 + (0.1,) * 3 + (0.0,) * 3  # each second, while the IMU is silent


def added(settings: ImuSettings) -> Iterator[AddedState]:
    given = settings.biases
    for part, spread in (
        ("gyro", (given.gyro_bias_sigma, given.gyro_bias_noise)),
        ("accelerometer", (given.accelerometer_bias_sigma, given.accelerometer_bias_noise)),
    ):
        if settings.motion_model == INERTIAL or f"{part}_bias" in settings.calibrate:
            yield from (AddedState(name, 0.0, *spread) for imu in settings.imus for name in imu.bias(part))
    yield from (AddedState(compass.heading_offset, 0.0, 0.5, 1e-3) for compass in settings.compasses)


class InertialDynamics(SpatialDynamics):
    def __init__(self, settings: ImuSettings, calibrations: Sequence[AddedState]) -> None:
        sigmas = np.array([1e-3] * 3 + [_ANY_TILT, _ANY_TILT, 1e-3] + [ANY_SPEED] * 3 + [1.0] * 6)
        prior = Gaussian(np.zeros(len(KINEMATIC)), np.diag(sigmas**2))
        super().__init__(KINEMATIC[:ACCELERATION], settings.is_level, prior, calibrations)
        noise, imu = settings.inertial, settings.imus[0]
        self.model = InertialMotion(
            self.space,
            noise.gyro_noise,
            noise.accelerometer_noise,
            imu.bias("gyro") + imu.bias("accelerometer"),
            self.drift,
            settings.fusion.spatial.gravitational_acceleration,
        )
        self.idle = Motion(ConstantAcceleration(self.space, self._with_drift(np.diag(_COASTING_NOISE))), None)
