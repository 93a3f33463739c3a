"""The states that hold velocities."""

from collections.abc import Sequence

import numpy as np

from estimator_nodes.clock import FOREVER, SECOND
from estimator_nodes.core.estimation.dynamics import AddedState, Dynamics, Motion, part_of
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.motion import USUAL_PROCESS_NOISE, square
from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.space import Space
from estimator_nodes.models.constant_acceleration import ConstantAcceleration
from estimator_nodes.models.smooth_motion import SmoothMotion
from estimator_nodes.models.transform import Transform
from estimator_nodes.models.vectors import (
    ACCELERATION,
    ATTITUDE,
    IN_PLANE,
    KINEMATIC,
    RATE,
    VELOCITY,
    slots_in,
)

ANY_SPEED = 20.0  # m/s, one standard deviation

# The physical process noise. A manoeuvre beyond it shows in the innovations, and widens the belief.
_CREEP = 1e-4  # m, and rad, after a second at rest
_SWERVE = 0.2  # rad/s, after a second
_FELT, _UNFELT = (0.005, 3.0), (0.2, 0.5)  # m/s and m/s² after a second, with an accelerometer and without
_SLIP, _TURN_SLIP = 0.03, 0.02  # m, after a metre and after a radian
_BY_GYRO, _BY_WHEELS = (5e-4, 0.003), (0.002, 0.02)  # rad, after a metre and after a radian
_Sigmas = dict[str, float]


class SpatialDynamics(Dynamics):
    """Holds some of the KINEMATIC variables, for all of which the prior is given."""

    longest_step = SECOND // 2

    def __init__(
        self, names: Sequence[str], is_level: bool, prior: Gaussian, calibrations: Sequence[AddedState]
    ) -> None:
        names = [name for name in names if name in IN_PLANE or not is_level]
        self._kept = [KINEMATIC.index(name) for name in names]
        space = Space(names, angles=["yaw"]) if is_level else Space(names, rotation="roll")
        own = Gaussian(prior.mean[self._kept], prior.covariance[np.ix_(self._kept, self._kept)])
        super().__init__(space, own, calibrations)
        self._twist_slots, self._acceleration_slots = np.split(
            slots_in(self.space), [VELOCITY, ACCELERATION]
        )[1:]

    def twist(self, state: Gaussian, motion: Motion) -> Gaussian:
        return part_of(state, self._twist_slots)

    def acceleration(self, state: Gaussian) -> Gaussian:
        """The change of the velocity in the robot's frame."""
        return part_of(state, self._acceleration_slots)

    def _with_drift(self, kinematic_noise: Array) -> Array:
        noise = np.diag([self.drift.get(name, 0.0) ** 2 for name in self.space.names])
        noise[: len(self._kept), : len(self._kept)] = kinematic_noise[np.ix_(self._kept, self._kept)]
        return noise


class ConstantAccelerationDynamics(SpatialDynamics):
    def __init__(self, settings: CoreSettings, calibrations: Sequence[AddedState]) -> None:
        given = settings.fusion.constant_acceleration
        mean, covariance = np.array(given.initial_state), square(given.initial_estimate_covariance)
        if not settings.robot.is_level:
            mean[3:6] = rotation.log(Transform.from_rpy(mean[:3], mean[3:6]).rotation)
        is_seen_moving = settings.robot.matches_sweeps and not settings.robot.fuses("vx")
        if is_seen_moving or (settings.robot.is_on_earth and not settings.robot.measures_speed):
            covariance[VELOCITY:RATE, VELOCITY:RATE] += ANY_SPEED**2 * np.eye(3)
        super().__init__(KINEMATIC, settings.robot.is_level, Gaussian(mean, covariance), calibrations)
        steered = settings.robot.steered[:3]
        if settings.robot.is_hand_tuned:
            noise = self._with_drift(square(given.process_noise_covariance or USUAL_PROCESS_NOISE))
            model = ConstantAcceleration(self.space, noise, steered, given.dynamic_process_noise_covariance)
            self.longest_step = FOREVER  # as in robot_localization
        else:
            model = SmoothMotion(self.space, *self._physical_noise(settings), steered)
        self.idle = Motion(model, None)

    def _physical_noise(self, settings: CoreSettings) -> tuple[_Sigmas, _Sigmas, _Sigmas]:
        """Each variable's standard deviation after one second, after one metre and after one radian."""
        place, attitude = KINEMATIC[:ATTITUDE], KINEMATIC[ATTITUDE:VELOCITY]
        second = dict.fromkeys(place + attitude, _CREEP) | dict.fromkeys(
            KINEMATIC[RATE:ACCELERATION], _SWERVE
        )
        for speed, acceleration in zip(KINEMATIC[VELOCITY:RATE], KINEMATIC[ACCELERATION:], strict=True):
            second[speed], second[acceleration] = _FELT if settings.robot.fuses(acceleration) else _UNFELT
        second |= {name: _SWERVE / 2 for name in ("vroll", "vpitch") if not settings.robot.fuses(name)}
        veer, skid = _BY_GYRO if settings.robot.has_gyro else _BY_WHEELS
        metre = dict.fromkeys(place, _SLIP) | dict.fromkeys(attitude, veer)
        metre |= {name: _UNFELT[0] for name in KINEMATIC[ACCELERATION:] if not settings.robot.fuses(name)}
        radian = dict.fromkeys(place, _TURN_SLIP) | dict.fromkeys(attitude, skid) | {"vyaw": 2 * _SWERVE}
        slopes = {known.name: known.slope for known in self.calibrations}
        return second | self.drift, metre | slopes, radian
