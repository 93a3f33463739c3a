"""The parameters that every estimating node has, and what the sensors tell each other through them."""

from dataclasses import dataclass
from typing import TypeVar

from estimator_nodes.core.settings.declare import Family, Input, SettingError, declared_in, group, parameter
from estimator_nodes.core.settings.frames import FrameSettings
from estimator_nodes.core.settings.gaussian import GaussianSettings
from estimator_nodes.core.settings.histogram import HistogramSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, FusedInput, PosedInput, WatchedInput
from estimator_nodes.core.settings.lifecycle import LifecycleSettings
from estimator_nodes.core.settings.motion import CONSTANT_ACCELERATION, INERTIAL, PLANAR, FusionSettings
from estimator_nodes.core.settings.particles import ParticleSettings
from estimator_nodes.core.settings.planar import PlanarSettings
from estimator_nodes.core.settings.saved_pose import SavedPoseSettings
from estimator_nodes.core.settings.start import InitialPose
from estimator_nodes.core.settings.timing import TimingSettings

NONPARAMETRIC = ("pf", "histogram")
KINDS = (*GAUSSIAN, *NONPARAMETRIC)


AUTO, NOTHING = "auto", "none"  # choices of `calibrate`
NOT_FOR_PLANAR = "measures motion, but a planar robot takes that from odom0 alone; remove it"
Member = TypeVar("Member", bound=Input)


@dataclass(frozen=True)
class CoreSettings:
    """Each sensor subclasses this with its own parameters, and a node's settings inherit from all of them.

    So a sensor that overrides a method here also calls `super()`, to let the others have their say.
    """

    calibrate: tuple[str, ...] = (AUTO,)  # declared once the sensors have named the choices
    random_seed: int = parameter(-1, "Seeds all chance. Negative means 0: runs always repeat.")
    detect_frozen_sensors: bool = parameter(
        True, "Leave out a sensor of position that repeats itself exactly while the robot moves."
    )
    allow_parameter_qos_overrides: bool = parameter(True, "Whether `qos_overrides.*` have an effect.")
    set_initial_pose: bool = parameter(False, "Start at `initial_pose`, instead of searching.")
    initial_pose: InitialPose = group(InitialPose)
    frames: FrameSettings = group(FrameSettings, prefix="")
    timing: TimingSettings = group(TimingSettings, prefix="")
    planar: PlanarSettings = group(PlanarSettings, prefix="")
    fusion: FusionSettings = group(FusionSettings, prefix="", only=GAUSSIAN)
    saved_pose: SavedPoseSettings = group(SavedPoseSettings, prefix="", only=NONPARAMETRIC)
    gaussian: GaussianSettings = group(GaussianSettings, prefix="")
    histogram: HistogramSettings = group(HistogramSettings, prefix="", only=("histogram",))
    particles: ParticleSettings = group(ParticleSettings, prefix="", only=("pf",))
    lifecycle: LifecycleSettings = group(LifecycleSettings, prefix="", only=("pf",))

    @property
    def sees_map(self) -> bool:
        """Whether a sensor places the robot on a map that the user gave."""
        return False

    @property
    def holds_rivals(self) -> bool:
        """Whether a sensor's search keeps rival places in the belief, which no other may overwrite."""
        return False

    @property
    def tracks_motion(self) -> bool:
        """Whether a sensor measures the motion well enough for a robot that has no wheels."""
        return False

    @property
    def is_on_earth(self) -> bool:
        """Whether a sensor gives positions on the Earth, with no heading."""
        return False

    @property
    def has_gyro(self) -> bool:
        """Whether a sensor measures the turn rate far better than wheels can."""
        return False

    @property
    def calibrates_unasked(self) -> bool:
        return AUTO in self.calibrate and not self.is_hand_tuned

    @property
    def tf_lead(self) -> float:
        """Seconds by which the TF edge is post-dated."""
        return self.frames.transform_time_offset

    def completed(self, kind: str) -> "CoreSettings":
        """With the inputs that this kind of filter has unasked."""
        return self

    def inputs(self, kind: type[Member]) -> list[Member]:
        """The numbered inputs of this class, of whichever sensor."""
        own: type = type(self)
        families = (name for name, _, declared in declared_in(own) if isinstance(declared, Family))
        return [member for name in families for member in getattr(self, name) if isinstance(member, kind)]

    @property
    def seed(self) -> int:
        return max(self.random_seed, 0)

    @property
    def has_map(self) -> bool:
        """Whether any input ties the robot to the map frame."""
        return self.sees_map or self.is_on_earth

    @property
    def motion_model(self) -> str:
        inputs = [source for source in self.inputs(WatchedInput) if source.offers]
        is_plain = len(inputs) < 2 and all(source.can_drive_alone for source in inputs)
        return self.fusion.motion_model or (PLANAR if is_plain else CONSTANT_ACCELERATION)

    @property
    def is_hand_tuned(self) -> bool:
        """Whether the process noise is given, so that the filter is to behave as robot_localization's."""
        given = self.fusion.constant_acceleration
        is_given = given.process_noise_covariance is not None or given.dynamic_process_noise_covariance
        return is_given and self.motion_model == CONSTANT_ACCELERATION

    def learns(self, calibration: str, is_observable: bool) -> bool:
        return calibration in self.calibrate or (is_observable and self.calibrates_unasked)

    @property
    def is_placed(self) -> bool:
        """Whether anything but the first odometry tells where the robot is."""
        return self.has_map or any(
            "x" in source.fused and not source.differential and source.name != "odom0"
            for source in self.inputs(PosedInput)
        )

    def is_witnessed(self, source: WatchedInput) -> bool:
        """Whether another input measures the speed, against which this one's positions can be judged."""
        others = (other for other in self.inputs(WatchedInput) if other is not source)
        return self.motion_model == PLANAR or any("vx" in other.fused for other in others)

    @property
    def feels_motion(self) -> bool:
        """Whether the robot senses how it moves along its own axes, and so can tell forwards from back."""
        return self.measures_speed or self.motion_model == INERTIAL or self.fuses("ax")

    def fuses(self, *variables: str) -> bool:
        return any(name in source.fused for source in self.inputs(WatchedInput) for name in variables)

    @property
    def measures_speed(self) -> bool:
        return self.motion_model == PLANAR or self.fuses("x", "vx")

    @property
    def is_level(self) -> bool:
        """Whether z, roll and pitch are held at zero."""
        if self.fusion.spatial.two_d_mode is not None:
            return self.fusion.spatial.two_d_mode
        sees_3d = self.motion_model == INERTIAL or self.fuses("z", "roll", "pitch", "vz", "az")
        return self.is_on_earth and not sees_3d

    @property
    def keeps_to_x(self) -> bool:
        if self.fusion.spatial.no_sideslip is not None:
            return self.fusion.spatial.no_sideslip
        is_blind = not self.fuses("vy") if self.fuses("vx") else not (self.feels_motion or self.compasses)
        return self.is_on_earth and is_blind

    @property
    def steered(self) -> tuple[bool, ...]:
        """The velocities that follow `cmd_vel`. An acceleration that an IMU measures needs no command."""
        control = self.fusion.constant_acceleration.control
        is_on = control.use_control and self.motion_model == CONSTANT_ACCELERATION
        measured = (*map(self.fuses, ("ax", "ay", "az")), False, False, False)
        return tuple(is_on and a and not b for a, b in zip(control.control_config, measured, strict=True))

    @property
    def compasses(self) -> list[WatchedInput]:
        """The inputs whose heading can be checked, against the direction of travel or a gyro."""
        is_checked = self.is_on_earth or (self.has_gyro and self.calibrates_unasked)
        return [source for source in self.inputs(WatchedInput) if is_checked and source.is_compass]

    def check(self) -> None:
        if NOTHING in self.calibrate and len(set(self.calibrate)) > 1:
            raise SettingError("calibrate", f"names {NOTHING} beside other choices; keep one or the other")
        moving = [source for source in self.inputs(FusedInput) if source.needs_velocities]
        if self.motion_model == PLANAR and moving:
            raise SettingError(moving[0].name, NOT_FOR_PLANAR)
