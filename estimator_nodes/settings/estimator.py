"""The parameters of every estimating node."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from estimator_nodes.settings.custom import CustomInput
from estimator_nodes.settings.declare import SettingError, family, group, parameter
from estimator_nodes.settings.frames import FrameSettings
from estimator_nodes.settings.fusion import CONSTANT_ACCELERATION, INERTIAL, PLANAR, FusionSettings
from estimator_nodes.settings.gaussian import GaussianSettings
from estimator_nodes.settings.gps import DatumSettings, GpsInput
from estimator_nodes.settings.histogram import HistogramSettings
from estimator_nodes.settings.inputs import GAUSSIAN as GAUSSIAN
from estimator_nodes.settings.inputs import FusedInput, ImuInput, OdometryInput, PoseInput, TwistInput
from estimator_nodes.settings.landmarks import LandmarkInput
from estimator_nodes.settings.laser import LaserSettings
from estimator_nodes.settings.lifecycle import LifecycleSettings
from estimator_nodes.settings.particles import ParticleSettings
from estimator_nodes.settings.planar import PlanarSettings
from estimator_nodes.settings.saved_pose import SavedPoseSettings
from estimator_nodes.settings.start import InitialPose
from estimator_nodes.settings.team import TeamSettings
from estimator_nodes.settings.timing import TimingSettings

NONPARAMETRIC = ("pf", "histogram")
KINDS = (*GAUSSIAN, *NONPARAMETRIC)


@dataclass(frozen=True)
class EstimatorSettings:
    """Estimating nodes"""

    landmarks_file: str = parameter("", "A CSV or YAML file of landmarks: id, x, y and optionally z.")
    map_file: str = parameter("", "A map's YAML file, as map_server reads it.")
    calibrate: tuple[str, ...] = parameter(
        (),
        "What to learn while running.",
        choices=(
            "odometry_scale",
            "turn_scale",
            "turn_bias",
            "range_scale",
            "gyro_bias",
            "accelerometer_bias",
        ),
        only=GAUSSIAN,
    )
    random_seed: int = parameter(-1, "Seeds all chance. Negative means 0: runs always repeat.")
    detect_frozen_sensors: bool = parameter(
        True, "Leave out a GPS, lidar or pose that repeats itself exactly while the robot moves."
    )
    set_initial_pose: bool = parameter(False, "Start at `initial_pose`, instead of searching.")
    initial_pose: InitialPose = group(InitialPose)
    frames: FrameSettings = group(FrameSettings, prefix="")
    timing: TimingSettings = group(TimingSettings, prefix="")
    planar: PlanarSettings = group(PlanarSettings, prefix="")
    odometry: tuple[OdometryInput, ...] = family(OdometryInput, "odom")
    poses: tuple[PoseInput, ...] = family(PoseInput, "pose", only=GAUSSIAN)
    twists: tuple[TwistInput, ...] = family(TwistInput, "twist", only=GAUSSIAN)
    imus: tuple[ImuInput, ...] = family(ImuInput, "imu", only=GAUSSIAN)
    gps: tuple[GpsInput, ...] = family(GpsInput, "gps")
    datum: DatumSettings = group(DatumSettings, prefix="")
    fusion: FusionSettings = group(FusionSettings, prefix="", only=GAUSSIAN)
    landmarks: tuple[LandmarkInput, ...] = family(LandmarkInput, "landmarks")
    laser: LaserSettings = group(LaserSettings, prefix="", only=NONPARAMETRIC)
    saved_pose: SavedPoseSettings = group(SavedPoseSettings, prefix="", only=NONPARAMETRIC)
    custom: tuple[CustomInput, ...] = family(CustomInput, "custom")
    gaussian: GaussianSettings = group(GaussianSettings, prefix="")
    histogram: HistogramSettings = group(HistogramSettings, prefix="", only=("histogram",))
    particles: ParticleSettings = group(ParticleSettings, prefix="", only=("pf",))
    team: TeamSettings = group(TeamSettings, prefix="team_", only=("eif",))
    lifecycle: LifecycleSettings = group(LifecycleSettings, prefix="", only=("pf",))

    @property
    def seed(self) -> int:
        return max(self.random_seed, 0)

    @property
    def has_map(self) -> bool:
        """Whether any input ties the robot to the map frame."""
        return bool(self.landmarks or self.laser.topics or self.gps)

    @property
    def fused_inputs(self) -> tuple[FusedInput, ...]:
        return (*self.odometry, *self.poses, *self.twists, *self.imus)

    @property
    def motion_model(self) -> str:
        inputs = self.fused_inputs
        is_plain = inputs == self.odometry[:1] and all(source.chosen is None for source in inputs)
        return self.fusion.motion_model or (PLANAR if is_plain else CONSTANT_ACCELERATION)

    def fuses(self, *variables: str) -> bool:
        return any(name in source.fused for source in self.fused_inputs for name in variables)

    @property
    def measures_speed(self) -> bool:
        return self.motion_model == PLANAR or self.fuses("x", "vx")

    @property
    def is_level(self) -> bool:
        """Whether z, roll and pitch are held at zero."""
        if self.fusion.spatial.two_d_mode is not None:
            return self.fusion.spatial.two_d_mode
        sees_3d = self.motion_model == INERTIAL or self.fuses("z", "roll", "pitch", "vz", "az")
        return bool(self.gps) and not sees_3d

    @property
    def keeps_to_x(self) -> bool:
        if self.fusion.spatial.no_sideslip is not None:
            return self.fusion.spatial.no_sideslip
        return bool(self.gps) and self.fuses("vx") and not self.fuses("vy")

    @property
    def steered(self) -> tuple[bool, ...]:
        """The velocities that follow `cmd_vel`. An acceleration that an IMU measures needs no command."""
        control = self.fusion.constant_acceleration.control
        is_on = control.use_control and self.motion_model == CONSTANT_ACCELERATION
        measured = (*map(self.fuses, ("ax", "ay", "az")), False, False, False)
        return tuple(is_on and a and not b for a, b in zip(control.control_config, measured, strict=True))

    @property
    def compasses(self) -> tuple[ImuInput, ...]:
        """The IMUs whose heading GPS can check."""
        return tuple(imu for imu in self.imus if self.gps and "yaw" in imu.fused and not imu.differential)

    @property
    def tf_lead(self) -> float:
        """Seconds by which the TF edge is post-dated."""
        return self.frames.transform_time_offset + self.laser.transform_tolerance * bool(self.laser.topics)

    def check(self) -> None:
        if self.team.topic:
            self._check_team()
        if self.odometry and self.planar.command_topic:
            raise SettingError("command_topic", "and odom0 both drive the robot; keep odom0, which is better")
        if self.gps and (self.landmarks or self.laser.topics) and not self.datum.datum:
            raise SettingError("gps0", "needs to know where the map lies on the Earth; set datum")
        sources = [(source.topic, source.frame_prefix) for source in self.landmarks]
        for index, source in enumerate(self.landmarks):
            if sources[index] in sources[:index]:
                raise SettingError(source.name, "repeats an input, which would count twice; remove it")
        self._check_motion_model()

    def _check_motion_model(self) -> None:
        if self.motion_model == INERTIAL and not self.imus:
            raise SettingError("motion_model", "is inertial, which an IMU must drive; set imu0")
        moving = [*self.odometry[1:], *self.twists, *self.imus, *(p for p in self.poses if p.differential)]
        if self.motion_model == PLANAR and moving:
            raise SettingError(
                moving[0].name, "measures motion, but a planar robot takes that from odom0 alone; remove it"
            )
        if not self.imus and (biases := {"gyro_bias", "accelerometer_bias"} & set(self.calibrate)):
            raise SettingError("calibrate", f"names {min(biases)}, but there is no IMU; set imu0")

    def _check_team(self) -> None:
        if not self.landmarks or not all(source.use_ids for source in self.landmarks):
            raise SettingError("team_topic", "needs sightings with ids; set landmarks0, and leave use_ids on")
        if self.calibrate or self.custom or self.gps or self.poses or self.motion_model != PLANAR:
            raise SettingError(
                "team_topic", "shares planar motion and sightings only; remove the other inputs and calibrate"
            )


def implied_kind(node_name: str, values: Mapping[str, Any]) -> str:
    """The filter that a parameter file is meant for, from its node's name or else its keys."""
    words = node_name.rpartition("/")[2].lower().split("_")
    if named := [kind for kind in KINDS if kind in words]:
        return named[0]
    if "team_topic" in values:
        return "eif"
    if "amcl" in words or {"max_particles", "scan_topic", "laser_model_type"} & set(values):
        return "pf"
    if "map_file" in values and "odom0" not in values:
        return "pf"
    return "ukf" if {"alpha", "kappa", "beta"} & set(values) else "ekf"
