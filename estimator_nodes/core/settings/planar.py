import math
from dataclasses import dataclass
from typing import Any

from estimator_nodes.core.settings.declare import group, parameter

# Ours, AMCL's and Beluga's spellings. A robot that stands still needs no model of its own.
_DIFFERENTIAL = ("differential", "nav2_amcl::DifferentialMotionModel", "differential_drive", "stationary")
_OMNIDIRECTIONAL = ("omnidirectional", "nav2_amcl::OmniMotionModel", "omnidirectional_drive")
# AMCL's alphas give the noise of one update, and by default it updates after this much motion.
_AMCL_DISTANCE, _AMCL_TURN = 0.25, 0.2


def _noise(default: float, help: str, unit: str) -> Any:
    return parameter(default, help, unit=unit, at_least=0.0, at_most=100.0, dynamic=True)


def _alpha(replaces: str) -> Any:
    return parameter(
        None,
        f"AMCL's variance factor, in place of `motion_noise.{replaces}`.",
        at_least=0.0,
        at_most=1e3,
        dynamic=True,
    )


@dataclass(frozen=True)
class MotionNoiseSettings:
    """Planar motion noise

    Each is the standard deviation of the error after one metre, one radian or one second. Variances add
    along the way, so the message rate makes no difference.
    """

    forward: float = _noise(0.05, "Error along the direction of travel, after 1 m.", "m")
    sideways: float = _noise(0.04, "Slip across the direction of travel, after 1 m.", "m")
    veer: float = _noise(0.05, "Heading error after 1 m.", "rad")
    turn: float = _noise(0.08, "Heading error after turning 1 rad.", "rad")
    turn_slip: float = _noise(0.02, "Position error after turning 1 rad.", "m")
    position_drift: float = _noise(0.005, "Position error after 1 s, moving or not.", "m")
    heading_drift: float = _noise(0.005, "Heading error after 1 s, moving or not.", "rad")


@dataclass(frozen=True)
class PlanarSettings:
    """Planar motion

    A planar robot is driven by the poses on `odom0`, or by `command_topic`. With neither, it is driven
    by odom → base_link on TF.
    """

    command_topic: str = parameter(
        "", "Velocity commands (Twist or TwistStamped), for a robot with no odometry."
    )
    command_timeout: float = parameter(
        0.5, "The robot is taken to stop this long after the last command.", unit="s", above=0.0, at_most=1e6
    )
    command_delay: float = parameter(
        0.0, "How long the robot takes to follow a command.", unit="s", at_least=0.0, at_most=5.0
    )
    robot_model_type: str = parameter(
        "differential",
        "Only an omnidirectional robot follows sideways commands.",
        choices=(*_DIFFERENTIAL, *_OMNIDIRECTIONAL),
        dynamic=True,
    )
    motion_noise: MotionNoiseSettings = group(MotionNoiseSettings)
    alpha1: float | None = _alpha("turn")
    alpha2: float | None = _alpha("veer")
    alpha3: float | None = _alpha("forward")
    alpha4: float | None = _alpha("turn_slip")
    alpha5: float | None = _alpha("sideways")

    @property
    def is_omnidirectional(self) -> bool:
        return self.robot_model_type in _OMNIDIRECTIONAL

    @property
    def noise(self) -> dict[str, float]:
        """`motion_noise`, with any of AMCL's alphas converted."""
        alphas = {
            "turn": (self.alpha1, _AMCL_TURN),
            "veer": (self.alpha2, _AMCL_DISTANCE),
            "forward": (self.alpha3, _AMCL_DISTANCE),
            "turn_slip": (self.alpha4, _AMCL_TURN),
            "sideways": (self.alpha5 if self.is_omnidirectional else None, _AMCL_DISTANCE),
        }
        given = {name: math.sqrt(alpha * step) for name, (alpha, step) in alphas.items() if alpha is not None}
        return vars(self.motion_noise) | given
