"""What the robot can sense, and so what can be estimated and learnt. Worked out from the declarations."""

from dataclasses import dataclass
from functools import cached_property

from estimator_nodes.core.settings.inputs import PosedInput, Trait, WatchedInput
from estimator_nodes.core.settings.motion import CONSTANT_ACCELERATION, INERTIAL, PLANAR, FusionSettings

AUTO, NOTHING = "auto", "none"  # choices of `calibrate`


@dataclass(frozen=True)
class RobotDescription:
    inputs: tuple[WatchedInput, ...]
    traits: frozenset[Trait]  # those of all its sensors
    tf_lead: float  # seconds by which the TF edge is post-dated
    fusion: FusionSettings
    calibrate: tuple[str, ...]

    @property
    def sees_map(self) -> bool:
        return Trait.SEES_MAP in self.traits

    @property
    def is_on_earth(self) -> bool:
        return Trait.ON_EARTH in self.traits

    @property
    def has_map(self) -> bool:
        """Whether any input ties the robot to the map frame."""
        return self.sees_map or self.is_on_earth

    @property
    def holds_rivals(self) -> bool:
        return Trait.HOLDS_RIVALS in self.traits

    @property
    def tracks_motion(self) -> bool:
        return Trait.TRACKS_MOTION in self.traits

    @property
    def matches_sweeps(self) -> bool:
        """Whether a lidar is fused like the other inputs, instead of moving a planar robot."""
        return self.tracks_motion and self.motion_model != PLANAR

    @property
    def has_gyro(self) -> bool:
        return Trait.GYRO in self.traits or self.motion_model == INERTIAL

    @cached_property
    def motion_model(self) -> str:
        inputs = [source for source in self.inputs if source.offers]
        is_plain = len(inputs) < 2 and all(source.can_drive_alone for source in inputs)
        return self.fusion.motion_model or (PLANAR if is_plain else CONSTANT_ACCELERATION)

    @property
    def calibrates_unasked(self) -> bool:
        return AUTO in self.calibrate and not self.is_hand_tuned and Trait.POSE_ONLY not in self.traits

    @property
    def is_hand_tuned(self) -> bool:
        """Whether the process noise is given, so that the filter is to behave as robot_localization's."""
        given = self.fusion.constant_acceleration
        is_given = given.process_noise_covariance is not None or given.dynamic_process_noise_covariance
        return is_given and self.motion_model == CONSTANT_ACCELERATION

    @cached_property
    def has_fault_model(self) -> bool:
        is_driven = self.motion_model == PLANAR and all(source.drives == PLANAR for source in self.inputs)
        has_channels = not is_driven or Trait.MODELLED in self.traits
        return has_channels and not self.is_hand_tuned and Trait.POSE_ONLY not in self.traits

    def learns(self, calibration: str, is_observable: bool) -> bool:
        return calibration in self.calibrate or (is_observable and self.calibrates_unasked)

    @property
    def is_placed(self) -> bool:
        """Whether anything but dead reckoning tells where the robot is."""
        return self.has_map or any(
            "x" in source.fused and not source.differential and source.drives != PLANAR
            for source in self.inputs
            if isinstance(source, PosedInput)
        )

    @property
    def senses_travel(self) -> bool:
        """Whether anything but an accelerometer may tell how the robot moves over the ground."""
        is_tracked = self.tracks_motion or Trait.MODELLED in self.traits
        return is_tracked or self.is_placed or self.measures_speed or self.fuses("east")

    def is_reckoned_beside(self, source: WatchedInput) -> bool:
        """Whether another input measures the speed, against which this one's positions can be judged."""
        others = (other for other in self.inputs if other is not source)
        return self.motion_model == PLANAR or any("vx" in other.fused for other in others)

    @property
    def feels_motion(self) -> bool:
        """Whether the robot senses how it moves along its own axes, and so can tell forwards from back."""
        return self.measures_speed or self.motion_model == INERTIAL or self.fuses("ax")

    def fuses(self, *variables: str) -> bool:
        return any(name in source.fused for source in self.inputs for name in variables)

    @property
    def measures_speed(self) -> bool:
        return self.motion_model == PLANAR or self.fuses("x", "vx")

    @property
    def is_level(self) -> bool:
        """Whether z, roll and pitch are held at zero."""
        if self.fusion.spatial.two_d_mode is not None:
            return self.fusion.spatial.two_d_mode
        sees_3d = self.motion_model == INERTIAL or self.fuses("z", "roll", "pitch", "vz", "az")
        return (self.is_on_earth or self.matches_sweeps) and not sees_3d

    @cached_property
    def leans(self) -> bool:
        """Whether it is held level, but its roll and pitch are measured all the same."""
        return self.is_level and self.fuses("roll") and self.fuses("pitch") and not self.is_hand_tuned

    @property
    def keeps_to_x(self) -> bool:
        if self.fusion.spatial.no_sideslip is not None:
            return self.fusion.spatial.no_sideslip
        if self.fuses("vx"):
            return self.is_on_earth and not self.fuses("vy")
        # A robot that is not held level may be a drone, which flies any way that it likes.
        return self.is_on_earth and self.is_level and not (self.feels_motion or self.compasses)

    @property
    def steered(self) -> tuple[bool, ...]:
        """The velocities that follow `cmd_vel`. An acceleration that is measured needs no command."""
        control = self.fusion.constant_acceleration.control
        is_on = control.use_control and self.motion_model == CONSTANT_ACCELERATION
        measured = (*map(self.fuses, ("ax", "ay", "az")), False, False, False)
        return tuple(is_on and a and not b for a, b in zip(control.control_config, measured, strict=True))

    @property
    def compasses(self) -> list[WatchedInput]:
        """The inputs whose heading can be checked, against the direction of travel or a gyro."""
        is_checked = self.is_on_earth or (self.has_gyro and self.calibrates_unasked)
        return [source for source in self.inputs if is_checked and source.is_compass]
