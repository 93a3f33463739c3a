from dataclasses import dataclass, replace
from typing import Any

from estimator_nodes.core.settings.declare import SettingError, group, parameter
from estimator_nodes.core.settings.estimator import NONPARAMETRIC, CoreSettings
from estimator_nodes.core.settings.inputs import FusedInput, Source, Trait


def _tunable(default: Any, help: str, **details: Any) -> Any:
    return parameter(default, help, dynamic=True, **details)


def _share(default: float, help: str) -> Any:
    return _tunable(default, help, at_least=0.0, at_most=1.0)


def _weight(default: float, help: str) -> Any:
    return _tunable(default, help, at_least=0.0, at_most=1e3)


@dataclass(frozen=True)
class RangeLimits:
    """Lidar range"""

    laser_min_range: float = _tunable(-1.0, "If positive, shorter readings are left out.", unit="m")
    laser_max_range: float = _tunable(100.0, "If positive, longer readings count as no return.", unit="m")
    min_height: float = _tunable(
        0.2, "Of a point cloud, what is lower than this in the robot's frame is left out.", unit="m"
    )
    max_height: float = _tunable(1.5, "And what is higher than this.", unit="m")

    def check(self) -> None:
        if self.min_height >= self.max_height:
            raise SettingError("min_height", f"must be below max_height, which is {self.max_height:g}")


@dataclass(frozen=True)
class ScanModelSettings:
    """Scan likelihood"""

    laser_model_type: str = _tunable(
        "likelihood_field",
        "How a scan weighs a pose. Both fields are the same product of beam likelihoods.",
        choices=("likelihood_field", "likelihood_field_prob", "beam"),
    )
    max_beams: int = _tunable(60, "How many of a scan's returns are used. Below 2, none is.", at_most=100_000)
    independent_beams: float = _tunable(
        20.0,
        "A scan counts for this many beams at most, since their errors are shared.",
        above=0.0,
        at_most=1e5,
    )
    sigma_hit: float = _tunable(
        0.1,
        "Standard deviation of a return from a mapped wall, while searching. Once the pose is held, "
        "at most 0.05 or one cell.",
        unit="m",
        at_least=1e-3,
        at_most=100.0,
    )
    z_hit: float = _weight(0.5, "Weight of returns from mapped walls.")
    z_rand: float = _weight(0.5, "Weight of returns from anywhere.")
    z_short: float = _weight(0.05, "Weight of returns from before the wall, in the beam model.")
    z_max: float = _weight(0.05, "Weight of beams with no return, in the beam model.")
    lambda_short: float = _weight(0.1, "How fast, by the metre, returns from before the wall grow rarer.")
    laser_likelihood_max_dist: float = _tunable(
        2.0, "A return further than this from a wall is no worse. Beyond 1 m, none is.", unit="m"
    )
    do_beamskip: bool = _tunable(False, "Leave out beams that few likely poses put near a wall.")
    beam_skip_distance: float = _tunable(0.5, "What beam skipping calls near.", unit="m", at_least=0.0)
    beam_skip_threshold: float = _share(0.3, "A beam is kept if over this share of poses put it near a wall.")
    beam_skip_error_threshold: float = _share(0.9, "If this share of beams would be skipped, none is.")


@dataclass(frozen=True)
class RecoverySettings:
    """Finding the robot

    The scan match score runs from 0 to 1. It falls fast for beams that pass through walls, and slowly for
    beams that something unmapped cuts short.
    """

    global_search: bool = _tunable(True, "With no initial pose, search the whole map instead of waiting.")
    recover: bool = _tunable(True, "Look for other places that fit, and move to one at overwhelming odds.")
    degraded_score: float = _share(0.75, "Below this scan match score the status is `degraded`; 0 for never.")
    lost_score: float = _share(
        0.6,
        "A scan match score above this counts for a place, and one below it against. The pose is `lost` "
        "once the odds have turned against it; 0 for never.",
    )
    recovery_alpha_fast: float = _share(0.0, "How fast the score follows each scan; 0 means 0.3.")
    recovery_alpha_slow: float = _share(
        0.0, "The share of the pose's log odds that fades with each scan. More gives it up sooner."
    )
    freespace_downsampling: bool = parameter(False, "AMCL's.", ignored="the search sets its own spacing")


@dataclass(frozen=True)
class LaserSettings(Source):
    """Lidar"""

    scan_topic: str = parameter(
        "",
        "LaserScans or PointCloud2s, from any number of frames. By default `scan`, if the node has no "
        "inputs, or has `map_file` and no other way to place the robot.",
    )
    extra_scan_topics: tuple[str, ...] = parameter((), "The topics of further lidars.")
    map_topic: str = parameter("map", "Where the map comes from; with `map_file`, where it is published.")
    map_server_name: str = parameter(
        "",
        "Stand in for the map server of this name, by offering `NAME/load_map` and `NAME/map`.",
    )
    first_map_only: bool = _tunable(False, "Ignore every map after the first.")
    update_min_d: float = _tunable(0.25, "Travel between updates.", unit="m", at_least=0.0)
    update_min_a: float = _tunable(0.2, "Turn between updates.", unit="rad", at_least=0.0)
    transform_tolerance: float = _tunable(
        1.0, "With a lidar, map → odom is stamped this far ahead.", unit="s", at_least=0.0, at_most=1e3
    )
    odometry_lie_probability: float = _tunable(
        0.005,
        "The chance that the wheels' step between two scans slipped, or was really backwards. "
        "With 0, scans only refine that step.",
        at_least=0.0,
        at_most=0.08,
    )
    limits: RangeLimits = group(RangeLimits, prefix="")
    model: ScanModelSettings = group(ScanModelSettings, prefix="")
    recovery: RecoverySettings = group(RecoverySettings, prefix="")

    @property
    def topics(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(topic for topic in (self.scan_topic, *self.extra_scan_topics) if topic))

    @property
    def traits(self) -> tuple[Trait, ...]:
        return (Trait.SEES_MAP, Trait.HOLDS_RIVALS, Trait.TRACKS_MOTION) if self.topics else ()

    @property
    def tf_lead(self) -> float:
        return self.transform_tolerance if self.topics else 0.0


@dataclass(frozen=True)
class LidarSettings(CoreSettings):
    laser: LaserSettings = group(LaserSettings, prefix="", only=NONPARAMETRIC)


def complete(settings: LidarSettings, kind: str) -> LidarSettings:
    """AMCL's files need not name their scan topic."""
    is_driven = settings.inputs(FusedInput) or settings.planar.command_topic
    if kind not in NONPARAMETRIC or settings.robot.has_map or (is_driven and not settings.map_file):
        return settings
    return replace(settings, laser=replace(settings.laser, scan_topic="scan"))
