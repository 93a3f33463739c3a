"""The numbered inputs that measure pose and motion, under robot_localization's names."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.vectors import ACCELERATION_NAMES, KINEMATIC, TWIST_NAMES
from estimator_nodes.settings.declare import Input, SettingError, parameter

GAUSSIAN = ("ekf", "iekf", "eif", "ukf")
KINEMATIC_IN_SHORT = "x y z roll pitch yaw vx ... az"

USUAL_NOISE = {"position": 0.1, "orientation": 0.02, "velocity": 0.05, "rate": 0.02, "acceleration": 0.2}
"""The standard deviations that stand in for a variance of zero."""


def _noise(quantity: str, unit: str) -> Any:
    help = f"Replaces the messages' standard deviation. Unset, only a zero is, by {USUAL_NOISE[quantity]}."
    return parameter(None, help, unit=unit, at_least=1e-6, at_most=1e4, only=GAUSSIAN)


def _threshold(part: str) -> Any:
    help = f"{part} this many standard deviations off is an outlier."
    return parameter(math.inf, help, above=0.0, only=GAUSSIAN)


def _switch(help: str) -> Any:
    return parameter(False, help, only=GAUSSIAN)


@dataclass(frozen=True)
class WatchedInput(Input):
    queue_size: int = parameter(100, "The subscription's depth.", at_least=1, at_most=10_000)
    timeout: float | None = parameter(
        None,
        "With nothing usable for this long, the status is `degraded`. By default, five missed messages.",
        unit="s",
        above=0.0,
        at_most=1e6,
    )
    recovery_time: float = parameter(
        3.0,
        "After ten rejections in a row that last this long, the sensor is believed. 0 means never.",
        unit="s",
        at_least=0.0,
        at_most=1e6,
    )


@dataclass(frozen=True)
class FusedInput(WatchedInput):
    offers: ClassVar[tuple[str, ...]]
    usual: ClassVar[tuple[str, ...]]

    fuse: tuple[str, ...] | None = parameter(
        None, "What to fuse, by name, along the message's own axes.", choices=KINEMATIC, only=GAUSSIAN
    )
    config: tuple[bool, ...] | None = parameter(
        None, "The same, as 15 booleans.", lengths=(15,), entries=KINEMATIC_IN_SHORT, only=GAUSSIAN
    )
    nodelay: bool = parameter(False, "ROS 1's TCP option.", ignored="ROS 2 has no such option")

    @property
    def chosen(self) -> tuple[str, ...] | None:
        """What the user asked for, if anything."""
        if self.config is None:
            return self.fuse
        return tuple(name for name, wanted in zip(KINEMATIC, self.config, strict=True) if wanted)

    @property
    def fused(self) -> tuple[str, ...]:
        chosen = self.usual if self.chosen is None else self.chosen
        return tuple(name for name in self.offers if name in chosen)

    def check(self) -> None:
        if self.fuse is not None and self.config is not None:
            raise SettingError("fuse", f"and {self.name}_config say the same thing; remove one")
        if lacking := [name for name in self.fuse or () if name not in self.offers]:
            offered = ", ".join(self.offers)
            raise SettingError("fuse", f"names {lacking[0]}, which the message lacks; choose from {offered}")


@dataclass(frozen=True)
class PosedInput(FusedInput):
    differential: bool = _switch("Fuse the change between successive poses, as a velocity.")
    relative: bool = _switch("Fuse poses relative to the first one.")
    orientation_noise: float | None = _noise("orientation", "rad")


@dataclass(frozen=True)
class OdometryInput(PosedInput):
    """Odometry

    Alone, and with no `_fuse` or `_config`, its poses drive the planar model. Otherwise it gives vx, vy
    and vyaw unless told otherwise.
    """

    offers = POSE_NAMES + TWIST_NAMES
    usual = ("vx", "vy", "vyaw")

    pose_use_child_frame: bool = _switch("The pose is that of `child_frame_id`, not of the robot's frame.")
    pose_rejection_threshold: float = _threshold("A pose")
    twist_rejection_threshold: float = _threshold("A twist")
    position_noise: float | None = _noise("position", "m")
    velocity_noise: float | None = _noise("velocity", "m/s")
    rate_noise: float | None = _noise("rate", "rad/s")


@dataclass(frozen=True)
class PoseInput(PosedInput):
    """Poses

    PoseWithCovarianceStamped. All six variables are fused unless told otherwise.
    """

    offers = usual = POSE_NAMES

    rejection_threshold: float = _threshold("A pose")
    position_noise: float | None = _noise("position", "m")


@dataclass(frozen=True)
class TwistInput(FusedInput):
    """Twists

    TwistWithCovarianceStamped. All six velocities are fused unless told otherwise.
    """

    offers = usual = TWIST_NAMES

    rejection_threshold: float = _threshold("A twist")
    velocity_noise: float | None = _noise("velocity", "m/s")
    rate_noise: float | None = _noise("rate", "rad/s")


@dataclass(frozen=True)
class ImuInput(PosedInput):
    """IMUs

    The three angular rates are fused unless told otherwise. In the inertial model, the rates and
    accelerations of `imu0` drive the motion, and only its orientation can be fused.
    """

    offers = POSE_NAMES[3:] + TWIST_NAMES[3:] + ACCELERATION_NAMES
    usual = TWIST_NAMES[3:]

    remove_gravitational_acceleration: bool | None = parameter(
        None, "Whether the accelerations include gravity. By default they do, except with `_config`."
    )
    pose_rejection_threshold: float = _threshold("An orientation")
    twist_rejection_threshold: float = _threshold("An angular rate")
    linear_acceleration_rejection_threshold: float = _threshold("An acceleration")
    angular_velocity_rejection_threshold: float = parameter(
        math.inf, "Never read by robot_localization.", ignored="use `_twist_rejection_threshold`"
    )
    rate_noise: float | None = _noise("rate", "rad/s")
    acceleration_noise: float | None = _noise("acceleration", "m/s²")

    @property
    def feels_gravity(self) -> bool:
        given = self.remove_gravitational_acceleration
        return self.config is None if given is None else given
