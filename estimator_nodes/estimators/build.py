"""From settings to an estimator that is ready for its sensors."""

import math

import numpy as np

from estimator_nodes.estimators.calibration import calibrations_of
from estimator_nodes.estimators.dynamics import Dynamics
from estimator_nodes.estimators.estimate import Status
from estimator_nodes.estimators.estimator import Estimator
from estimator_nodes.estimators.fusion.channel import UNMEASURED
from estimator_nodes.estimators.fusion.dynamics import ConstantAccelerationDynamics, InertialDynamics
from estimator_nodes.estimators.fusion.gps import await_fix
from estimator_nodes.estimators.monitor import Monitor
from estimator_nodes.estimators.placement import in_3d
from estimator_nodes.estimators.planar import PlanarDynamics
from estimator_nodes.estimators.track import State
from estimator_nodes.estimators.trackers.choice import FILTERS
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.models.planar_motion import MotionNoise
from estimator_nodes.models.transform import Transform
from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.fusion import CONSTANT_ACCELERATION, INERTIAL
from estimator_nodes.settings.start import InitialPose


def build_estimator(kind: str, settings: EstimatorSettings, landmarks: LandmarkMap | None) -> Estimator:
    dynamics = _dynamics(settings)
    algorithm = FILTERS[kind](settings, dynamics.space)
    state = State(
        algorithm, dynamics, Monitor(), algorithm.start(dynamics.prior), dynamics.idle, Status.TRACKING
    )
    if settings.set_initial_pose:
        _start_at(state, settings.initial_pose)
    elif settings.gps and not settings.laser.topics:
        await_fix(state)
    elif settings.has_map:
        _start_searching(state, landmarks)
    state.memory[UNMEASURED] = frozenset(dynamics.space.names) - _placed_variables(settings)
    timing, rewinds = settings.timing, settings.timing.smooth_lagged_data
    if rewinds is None:  # off only in set-ups that robot_localization could run, where that is the default
        rewinds = settings.has_map or settings.motion_model != CONSTANT_ACCELERATION
    return Estimator(state, timing, history=abs(timing.history_length) if rewinds else 0.0)


def _dynamics(settings: EstimatorSettings) -> Dynamics:
    calibrations = calibrations_of(settings)
    if settings.motion_model == CONSTANT_ACCELERATION:
        return ConstantAccelerationDynamics(settings, calibrations)
    if settings.motion_model == INERTIAL:
        return InertialDynamics(settings, calibrations)
    return PlanarDynamics(settings.planar, MotionNoise(**settings.planar.noise), calibrations)


def _placed_variables(settings: EstimatorSettings) -> set[str]:
    """Those that a sensor's first measurement must not overwrite."""
    is_placed = settings.set_initial_pose or settings.landmarks or settings.laser.topics
    return {"x", "y", "yaw"} if is_placed else set()


def _start_at(state: State, start: InitialPose) -> None:
    sigmas = np.array([start.position_sigma, start.position_sigma, start.yaw_sigma])
    state.place(
        Transform.from_rpy((start.x, start.y, start.z), (0.0, 0.0, start.yaw)), in_3d(np.diag(sigmas**2))
    )


def _start_searching(state: State, landmarks: LandmarkMap | None) -> None:
    """Until the robot is found, the best guess is the middle of the landmarks, give or take their extent."""
    corners = landmarks.positions[:, :2] if landmarks else np.zeros((1, 2))
    (x, y), reach = corners.mean(axis=0), np.ptp(corners, axis=0).max() + 10.0
    spread = in_3d(np.diag([reach**2, reach**2, math.pi**2]))
    guess = state.dynamics.placed(state.dynamics.prior, Transform.from_planar(x, y, 0.0), spread)
    state.belief = state.filter.unknown(guess)
    state.judge(Status.SEARCHING, "the pose is not known yet; to save the search, publish it on initialpose")
