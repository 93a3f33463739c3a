"""The parameters of every estimating node."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from estimator_nodes.settings.custom import CustomInput
from estimator_nodes.settings.declare import SettingError, family, group, parameter
from estimator_nodes.settings.frames import FrameSettings
from estimator_nodes.settings.gaussian import GaussianSettings
from estimator_nodes.settings.histogram import HistogramSettings
from estimator_nodes.settings.inputs import OdometryInput
from estimator_nodes.settings.landmarks import LandmarkInput
from estimator_nodes.settings.laser import LaserSettings
from estimator_nodes.settings.lifecycle import LifecycleSettings
from estimator_nodes.settings.particles import ParticleSettings
from estimator_nodes.settings.planar import PlanarSettings
from estimator_nodes.settings.saved_pose import SavedPoseSettings
from estimator_nodes.settings.start import InitialPose
from estimator_nodes.settings.team import TeamSettings
from estimator_nodes.settings.timing import TimingSettings

GAUSSIAN = ("ekf", "iekf", "eif", "ukf")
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
        choices=("odometry_scale", "turn_scale", "turn_bias", "range_scale"),
        only=GAUSSIAN,
    )
    random_seed: int = parameter(-1, "Seeds all chance. Negative means 0: runs always repeat.")
    set_initial_pose: bool = parameter(False, "Start at `initial_pose`, instead of searching.")
    initial_pose: InitialPose = group(InitialPose)
    frames: FrameSettings = group(FrameSettings, prefix="")
    timing: TimingSettings = group(TimingSettings, prefix="")
    planar: PlanarSettings = group(PlanarSettings, prefix="")
    odometry: tuple[OdometryInput, ...] = family(OdometryInput, "odom")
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
        return bool(self.landmarks or self.laser.topics)

    @property
    def tf_lead(self) -> float:
        """Seconds by which the TF edge is post-dated."""
        return self.frames.transform_time_offset + self.laser.transform_tolerance * bool(self.laser.topics)

    def check(self) -> None:
        if self.team.topic:
            self._check_team()
        if self.odometry and self.planar.command_topic:
            raise SettingError("command_topic", "and odom0 both drive the robot; keep odom0, which is better")
        if len(self.odometry) > 1:
            raise SettingError("odom1", "cannot drive a planar robot as well as odom0; remove one")

    def _check_team(self) -> None:
        if not self.landmarks or not all(source.use_ids for source in self.landmarks):
            raise SettingError("team_topic", "needs sightings with ids; set landmarks0, and leave use_ids on")
        if self.calibrate or self.custom:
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
    return "ukf" if {"alpha", "kappa", "beta"} & set(values) else "ekf"
