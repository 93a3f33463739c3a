from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from estimator_nodes.core.estimation.dynamics import AddedState, Kind, time_offset_state
from estimator_nodes.core.settings.declare import SettingError, family, group, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, Source, Trait, WatchedInput
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.files.clouds import is_cloud
from estimator_nodes.models.poses import PLANAR, POSE_NAMES


@dataclass(frozen=True)
class LidarInput(WatchedInput):
    is_flat: ClassVar[bool]

    queue_size: int = parameter(5, "The subscription's depth.", at_least=1, at_most=10_000)
    min_range: float = parameter(
        0.5, "Nearer points are left out, as being of the robot itself.", unit="m", at_least=0.0, at_most=1e3
    )
    max_range: float = parameter(100.0, "Further points are left out.", unit="m", above=0.0, at_most=1e3)

    @property
    def traits(self) -> tuple[Trait, ...]:
        return (Trait.TRACKS_MOTION,)

    @property
    def needs_velocities(self) -> bool:
        return True

    @property
    def step(self) -> tuple[str, ...]:
        """The states that hold the robot's pose, as seen from the last keyframe."""
        return tuple(f"{self.name}_step_{name}" for name in POSE_NAMES)

    def check(self) -> None:
        if self.min_range >= self.max_range:
            raise SettingError(
                "min_range", f"must be below {self.name}_max_range, which is {self.max_range:g}"
            )


@dataclass(frozen=True)
class CloudInput(LidarInput):
    """3-D lidars

    PointCloud2s with x, y and z, and if the driver gives it, each point's time.
    """

    offers, is_flat = POSE_NAMES, False


@dataclass(frozen=True)
class ScanInput(LidarInput):
    """2-D lidars

    LaserScans, from a lidar that is level.
    """

    offers, is_flat = PLANAR.names, True


@dataclass(frozen=True)
class SurfaceSettings(Source):
    """What sweeps are matched to

    With neither `map_file` nor `lidar_map_topic`, a lidar is odometry.
    """

    lidar_map_topic: str = parameter(
        "",
        "A latched PointCloud2 for `cloudN`, or OccupancyGrid for `scanN`. With `map_file`, where that is "
        "published: by default `map_cloud`, or `map`.",
    )
    cell_size: float | None = parameter(
        None,
        "The finest detail that is matched. By default 0.25, and 0.06 in 2-D.",
        unit="m",
        at_least=0.01,
        at_most=10.0,
    )

    @property
    def traits(self) -> tuple[Trait, ...]:
        return (Trait.SEES_MAP, Trait.HOLDS_RIVALS) if self.lidar_map_topic else ()


@dataclass(frozen=True)
class SweepSettings(CoreSettings):
    clouds: tuple[CloudInput, ...] = family(CloudInput, "cloud", only=GAUSSIAN)
    scans: tuple[ScanInput, ...] = family(ScanInput, "scan", only=GAUSSIAN)
    surfaces: SurfaceSettings = group(SurfaceSettings, prefix="", only=GAUSSIAN)


def validate(settings: SweepSettings) -> None:
    if settings.surfaces.lidar_map_topic and not settings.inputs(LidarInput):
        raise SettingError("lidar_map_topic", "serves only a lidar; set cloud0 or scan0")
    if settings.map_file and settings.inputs(LidarInput):
        if is_cloud(settings.map_file) and not settings.clouds:
            raise SettingError("map_file", "is a point cloud, but scan0 needs a grid; give its YAML file")
        if not is_cloud(settings.map_file) and not settings.scans:
            raise SettingError(
                "map_file", "is no .pcd or .ply file, as cloud0 needs; with a grid, use pf_node"
            )


def complete(settings: SweepSettings, kind: str) -> SweepSettings:
    if not (settings.map_file and settings.inputs(LidarInput)) or settings.surfaces.lidar_map_topic:
        return settings
    topic = "map_cloud" if is_cloud(settings.map_file) else "map"
    return replace(settings, surfaces=replace(settings.surfaces, lidar_map_topic=topic))


def added_states(settings: SweepSettings) -> Iterator[AddedState]:
    robot = settings.robot
    for lidar in settings.inputs(LidarInput):
        for name, axis in zip(lidar.step, POSE_NAMES, strict=True):
            if axis in PLANAR.names or not robot.is_level:
                yield AddedState(name, 0.0, 1e-4, 0.0, Kind.STEP)
        if robot.learns("time_offset", is_guided(settings)):
            yield time_offset_state(lidar.time_offset, lidar.topic)


def is_guided(settings: CoreSettings) -> bool:
    """Whether another sensor tells how far the robot goes between two sweeps."""
    return settings.robot.fuses("vx") or settings.robot.motion_model == INERTIAL
