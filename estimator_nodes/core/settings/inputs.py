"""What the numbered inputs have in common, under robot_localization's names."""

import enum
import math
from dataclasses import dataclass
from typing import Any, ClassVar

from estimator_nodes.core.settings.declare import Input, SettingError, parameter
from estimator_nodes.models.vectors import KINEMATIC

GAUSSIAN = ("ekf", "iekf", "eif", "ukf")
KINEMATIC_IN_SHORT = "x y z roll pitch yaw vx ... az"
_MEANINGS = {"xy": ["x", "y"]}

USUAL_NOISE = {"position": 0.1, "orientation": 0.02, "velocity": 0.05, "rate": 0.02, "acceleration": 0.2}
"""The standard deviations that stand in for a variance of zero."""


def noise_of(quantity: str, unit: str) -> Any:
    help = f"Replaces the messages' standard deviation. Unset, only a zero is, by {USUAL_NOISE[quantity]}."
    return parameter(
        None, help, unit=unit, at_least=1e-6, at_most=1e4, usual=USUAL_NOISE[quantity], only=GAUSSIAN
    )


def scale_of(quantities: str) -> Any:
    help = f"Multiplies its {quantities}, to mend a wrong sign, unit or size."
    return parameter(1.0, help, at_least=-1e4, at_most=1e4, only=GAUSSIAN)


def threshold_of(part: str) -> Any:
    help = f"{part} this many standard deviations off is an outlier."
    return parameter(math.inf, help, above=0.0, only=GAUSSIAN)


def switch(help: str) -> Any:
    return parameter(False, help, only=GAUSSIAN)


class Trait(enum.Enum):
    """What a sensor does for the robot, beyond the variables that it measures."""

    SEES_MAP = enum.auto()  # places it on a map that the user gave
    ON_EARTH = enum.auto()  # gives positions on the Earth, with no heading
    HOLDS_RIVALS = enum.auto()  # its search keeps rival places in the belief, which no other may overwrite
    TRACKS_MOTION = enum.auto()  # measures the motion well enough for a robot that has no odometry
    GYRO = enum.auto()  # measures the turn rate far better than odometry can
    MODELLED = enum.auto()  # measures what its own model says
    NEEDS_PLACE = enum.auto()  # what it reads depends on where on the Earth it is
    POSE_ONLY = enum.auto()  # needs a state that holds no calibrations


class Source:
    """What a numbered input, or a sensor's group of parameters, declares for the `RobotDescription`."""

    @property
    def traits(self) -> tuple[Trait, ...]:
        return ()

    @property
    def tf_lead(self) -> float:
        """Seconds by which it needs the TF edge post-dated."""
        return 0.0


@dataclass(frozen=True)
class WatchedInput(Input, Source):
    offers: ClassVar[tuple[str, ...]] = ()  # the variables that its messages hold, if they can be named
    life: ClassVar[float] = 300.0  # s, the mean time between its faults
    is_noisy: ClassVar[bool] = False  # so that only a stuck one repeats a reading

    queue_size: int = parameter(
        100, "The subscription's depth. Except for clouds, it is at least 400.", at_least=1, at_most=10_000
    )
    timeout: float | None = parameter(
        None,
        "With nothing usable for this long, the status is `degraded`. By default, five missed messages.",
        unit="s",
        above=0.0,
        at_most=1e6,
    )
    recovery_time: float = parameter(
        3.0,
        "After ten rejections in a row that last this long, the sensor is believed, unless others "
        "outvote it. 0 means never.",
        unit="s",
        at_least=0.0,
        at_most=1e6,
    )
    delay: float = parameter(
        0.0, "How much too late its stamps are. It is taken off them.", unit="s", at_least=0.0, at_most=10.0
    )

    @property
    def time_offset(self) -> str:
        """The state that tells how late its stamps are."""
        return f"{self.name}_time_offset"

    @property
    def mount_error(self) -> tuple[str, ...]:
        """The states that tell how far it is from where TF says."""
        return f"{self.name}_mount_x", f"{self.name}_mount_y"

    @property
    def is_compass(self) -> bool:
        return False

    @property
    def heading_offset(self) -> str:
        """The state that tells how far off it is, if it is a compass that can be checked."""
        return f"{self.name}_heading_offset"

    def lasting_error(self, *variables: str) -> tuple[str, ...]:
        """The states that hold its slowly changing error in these variables."""
        return tuple(f"{self.name}_error_{name}" for name in variables)

    @property
    def fused(self) -> tuple[str, ...]:
        return self.offers

    @property
    def bounds(self) -> tuple[str, ...]:
        """The variables that it keeps from drifting, though no reading sets them."""
        return ()

    @property
    def can_drive_alone(self) -> bool:
        """Whether the planar model is the default with this as the only input of pose or motion."""
        return False

    @property
    def drives(self) -> str | None:
        """The motion model in which its readings are the control."""
        return None

    @property
    def needs_velocities(self) -> bool:
        """Whether the planar model, which holds none, has no use for it."""
        return False


@dataclass(frozen=True)
class FusedInput(WatchedInput):
    usual: ClassVar[tuple[str, ...]]

    fuse: tuple[str, ...] | None = parameter(
        None,
        "What to fuse, by name, along the message's own axes. ROS reads a bare y as true, so write `xy`.",
        choices=(*KINEMATIC, "xy"),
        only=GAUSSIAN,
    )
    config: tuple[bool, ...] | None = parameter(
        None, "The same, as 15 booleans.", lengths=(15,), entries=KINEMATIC_IN_SHORT, only=GAUSSIAN
    )
    nodelay: bool = parameter(False, "ROS 1's TCP option.", ignored="ROS 2 has no such option")

    @property
    def chosen(self) -> tuple[str, ...] | None:
        """What the user asked for, if anything."""
        if self.config is None:
            return self.fuse and tuple(axis for name in self.fuse for axis in _MEANINGS.get(name, [name]))
        return tuple(name for name, wanted in zip(KINEMATIC, self.config, strict=True) if wanted)

    @property
    def fused(self) -> tuple[str, ...]:
        chosen = self.usual if self.chosen is None else self.chosen
        return tuple(name for name in self.offers if name in chosen)

    @property
    def needs_velocities(self) -> bool:
        return True

    def check(self) -> None:
        if self.fuse is not None and self.config is not None:
            raise SettingError("fuse", f"and {self.name}_config say the same thing; remove one")
        if lacking := [name for name in (self.fuse and self.chosen) or () if name not in self.offers]:
            offered = ", ".join(self.offers)
            raise SettingError("fuse", f"names {lacking[0]}, which the message lacks; choose from {offered}")


@dataclass(frozen=True)
class PosedInput(FusedInput):
    differential: bool = switch("Fuse the change between successive poses, as a velocity.")
    relative: bool = switch("Fuse poses relative to the first one.")
    orientation_noise: float | None = noise_of("orientation", "rad")


@dataclass(frozen=True)
class TwistSource(FusedInput):
    velocity_noise: float | None = noise_of("velocity", "m/s")
    rate_noise: float | None = noise_of("rate", "rad/s")
    velocity_scale: float = scale_of("linear velocities")
    rate_scale: float = scale_of("angular rates")


@dataclass(frozen=True)
class SightingInput(Input, Source):
    """Ranges and bearings to things whose places are known."""

    range_noise: float = parameter(
        0.1, "Standard deviation of a range.", unit="m", at_least=1e-6, at_most=1e4
    )
    range_noise_per_metre: float = parameter(
        0.02, "A further standard deviation, as a share of the range.", at_least=0.0, at_most=10.0
    )
    bearing_noise: float = parameter(
        0.04, "Standard deviation of a bearing.", unit="rad", at_least=1e-6, at_most=3.2
    )
    rejection_threshold: float = parameter(
        4.0, "A sighting this many standard deviations off is an outlier.", above=0.0, at_most=float("inf")
    )
    use_ids: bool = parameter(
        True, "Whether ids name landmarks. If not, each sighting takes the likeliest one."
    )

    def sigmas(self, distance: float | None) -> tuple[float, float]:
        """The standard deviations of range and bearing."""
        return math.hypot(
            self.range_noise, self.range_noise_per_metre * (distance or 0.0)
        ), self.bearing_noise
