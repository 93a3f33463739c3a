"""How far the wheels' distances and turns are off."""

from collections.abc import Iterator

from estimator_nodes.core.estimation.dynamics import AddedState
from estimator_nodes.core.settings.motion import PLANAR
from estimator_nodes.sensors.wheels.parameters import WheelSettings

CALIBRATIONS = ("odometry_scale", "turn_scale", "turn_bias")
_SKID_STEERING = 0.3  # such wheels can read 1.6 times too much
_SCALE, _TURN_SCALE, _TURN_BIAS = 0.03, 0.03, 0.005
_RADIUS = "The robot goes {value:.3f} times as far as its odometry says; multiply the wheels' radius by that."
_SEPARATION = (
    "The robot turns {value:.3f} times as far as its odometry says; divide the wheels' separation by that."
)


def added(settings: WheelSettings) -> Iterator[AddedState]:
    is_planar = settings.robot.motion_model == PLANAR
    speeds = _speeds(settings) if not is_planar else {"vx", "vyaw"}
    if settings.robot.learns("odometry_scale", "vx" in speeds and settings.robot.is_placed):
        yield AddedState(
            "odometry_scale",
            1.0,
            0.1 if is_planar else _SCALE,
            1e-4,
            wide=0.15,
            limit=1.0,
            notable=0.05,
            advice=_RADIUS,
        )
    shows_turns = "vyaw" in speeds and (settings.robot.is_placed or settings.robot.has_gyro)
    if settings.robot.learns("turn_scale", shows_turns):
        # Fixes may be too poor to tell so wide a prior from their own errors.
        sigma = (
            _SKID_STEERING if settings.robot.has_gyro else _TURN_SCALE if settings.robot.is_on_earth else 0.1
        )
        wide = 0.0 if settings.robot.has_gyro else _SKID_STEERING
        yield AddedState(
            "turn_scale",
            1.0,
            sigma,
            1e-4,
            wide=wide,
            is_often_wide=wide > sigma,
            limit=1.0,
            notable=0.1,
            advice=_SEPARATION,
        )
    if settings.robot.learns("turn_bias", shows_turns):
        # It changes with the speed and the ground, which a gyro's bias must not be made to follow.
        yield AddedState("turn_bias", 0.0, _TURN_BIAS, 3e-4 if settings.robot.has_gyro else 1e-5, limit=0.2)


def _speeds(settings: WheelSettings) -> set[str]:
    """What `odom0` gives as a speed, and not also as a pose, to which no scale applies."""
    if not settings.odometry:
        return set()
    wheels = settings.odometry[0]
    fused, pairs = set(wheels.fused), (("vx", "x"), ("vyaw", "yaw"))
    if wheels.differential:
        return {speed for speed, pose in pairs if {speed, pose} & fused}
    return {speed for speed, pose in pairs if speed in fused and pose not in fused}
