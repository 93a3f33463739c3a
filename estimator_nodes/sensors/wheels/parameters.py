from dataclasses import dataclass

from estimator_nodes.core.settings.declare import SettingError, family
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import PosedInput, TwistSource, noise_of, switch, threshold_of
from estimator_nodes.core.settings.motion import PLANAR
from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.vectors import TWIST_NAMES


@dataclass(frozen=True)
class OdometryInput(TwistSource, PosedInput):
    """Odometry

    Alone, and with no `_fuse` or `_config`, its poses drive the planar model. Otherwise it gives vx, vy
    and vyaw unless told otherwise.
    """

    offers = POSE_NAMES + TWIST_NAMES
    usual = ("vx", "vy", "vyaw")

    pose_use_child_frame: bool = switch("The pose is that of `child_frame_id`, not of the robot's frame.")
    pose_rejection_threshold: float = threshold_of("A pose")
    twist_rejection_threshold: float = threshold_of("A twist")
    position_noise: float | None = noise_of("position", "m")

    @property
    def can_drive_alone(self) -> bool:
        return self.chosen is None

    @property
    def needs_velocities(self) -> bool:
        return not self.is_first

    @property
    def drives(self) -> str | None:
        return PLANAR if self.is_first else None


@dataclass(frozen=True)
class WheelSettings(CoreSettings):
    odometry: tuple[OdometryInput, ...] = family(OdometryInput, "odom")


def validate(settings: WheelSettings) -> None:
    if settings.odometry and settings.planar.command_topic:
        raise SettingError("command_topic", "and odom0 both drive the robot; keep odom0, which is better")
