"""The parameters that every estimating node has, and the frames that it works in."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from estimator_nodes.core.settings.declare import Family, SettingError, declared_in, group, parameter
from estimator_nodes.core.settings.filters import GaussianSettings, HistogramSettings, ParticleSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, Source, WatchedInput
from estimator_nodes.core.settings.motion import PLANAR, FusionSettings
from estimator_nodes.core.settings.planar import PlanarSettings
from estimator_nodes.core.settings.robot import AUTO, NOTHING, RobotDescription
from estimator_nodes.core.settings.start import InitialPose, LifecycleSettings, SavedPoseSettings
from estimator_nodes.core.settings.timing import TimingSettings

NONPARAMETRIC = ("pf", "histogram")
KINDS = (*GAUSSIAN, *NONPARAMETRIC)
Part = TypeVar("Part")


@dataclass(frozen=True)
class FrameSettings:
    """Frames and TF

    With `world_frame` = `odom_frame` the node publishes odom → base_link. With `map_frame`, it publishes
    map → odom, and another node must publish odom → base_link.
    """

    map_frame: str = parameter("map", "The frame of the map and landmarks.", aliases=("global_frame_id",))
    odom_frame: str = parameter("odom", "The frame of the odometry.", aliases=("odom_frame_id",))
    base_link_frame: str = parameter("base_link", "The robot's own frame.", aliases=("base_frame_id",))
    base_link_frame_output: str = parameter("", "Another name for the robot's frame on the outputs.")
    world_frame: str = parameter(
        "",
        "The estimate's frame. By default `map_frame` if a sensor places the robot, else `odom_frame`.",
    )
    tf_prefix: str = parameter("", "Put before each of these frames' names, with a slash.")
    publish_tf: bool = parameter(
        True, "Whether to publish the TF edge.", aliases=("tf_broadcast",), dynamic=True
    )
    transform_time_offset: float = parameter(
        0.0, "Added to the TF edge's stamp.", unit="s", at_least=-1e6, at_most=1e6, dynamic=True
    )

    def check(self) -> None:
        names = {
            key: getattr(self, key).lstrip("/") for key in ("map_frame", "odom_frame", "base_link_frame")
        }
        for key, name in names.items():
            if not name or list(names.values()).count(name) > 1:
                raise SettingError(
                    key, f"is '{name}'; the map, odometry and robot each need a frame of their own"
                )
        if self.world_frame.lstrip("/") == names["base_link_frame"]:
            raise SettingError("world_frame", "is the robot's own frame; use the map's or the odometry's")


@dataclass(frozen=True)
class CoreSettings:
    """Each sensor subclasses this with its own parameters, and a node's settings inherit from all of them."""

    calibrate: tuple[str, ...] = (AUTO,)  # declared once the sensors have named the choices
    random_seed: int = parameter(-1, "Seeds all chance. Negative means 0: runs always repeat.")
    detect_frozen_sensors: bool = parameter(
        True, "Leave out a sensor of position that repeats itself exactly while the robot moves."
    )
    allow_parameter_qos_overrides: bool = parameter(True, "Whether `qos_overrides.*` have an effect.")
    map_file: str = parameter(
        "", "A grid's YAML file, as map_server reads it; or for `cloud0`, a point cloud as PCD or PLY."
    )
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

    @cached_property
    def robot(self) -> RobotDescription:
        sources = self.inputs(Source)
        return RobotDescription(
            tuple(self.inputs(WatchedInput)),
            frozenset(trait for source in sources for trait in source.traits),
            self.frames.transform_time_offset + sum(source.tf_lead for source in sources),
            self.fusion,
            self.calibrate,
        )

    def inputs(self, kind: type[Part]) -> list[Part]:
        """The numbered inputs and the groups that are of this class, of whichever sensor."""
        own: type = type(self)
        parts: list[object] = []
        for name, _, declared in declared_in(own):
            parts += getattr(self, name) if isinstance(declared, Family) else [getattr(self, name)]
        return [part for part in parts if isinstance(part, kind)]

    @property
    def seed(self) -> int:
        return max(self.random_seed, 0)

    def check(self) -> None:
        if NOTHING in self.calibrate and len(set(self.calibrate)) > 1:
            raise SettingError("calibrate", f"names {NOTHING} beside other choices; keep one or the other")
        for source in self.robot.inputs:
            if source.needs_velocities and self.robot.motion_model == PLANAR:
                problem = "measures motion, but a planar robot takes that from odom0 alone; remove it"
                raise SettingError(source.name, problem)


class Frames(NamedTuple):
    map: str
    odom: str
    base: str
    base_output: str
    world: str


def frames_of(settings: CoreSettings) -> Frames:
    given = settings.frames
    names = (
        given.map_frame,
        given.odom_frame,
        given.base_link_frame,
        given.base_link_frame_output or given.base_link_frame,
        given.world_frame or (given.map_frame if settings.robot.has_map else given.odom_frame),
    )
    return Frames(*(f"{given.tf_prefix.strip('/')}/{name.lstrip('/')}".lstrip("/") for name in names))
