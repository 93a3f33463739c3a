from dataclasses import dataclass

from estimator_nodes.core.settings.declare import SettingError, group, parameter
from estimator_nodes.core.settings.timing import restamp_parameter
from estimator_nodes.sensors.lidar.parameters import RangeLimits


@dataclass(frozen=True)
class MappingSettings:
    """mapping_node

    Builds an occupancy grid from scans, at the poses that TF gives for them.
    """

    scan_topic: str = parameter("scan", "LaserScans or PointCloud2s, from any number of frames.")
    extra_scan_topics: tuple[str, ...] = parameter((), "The topics of further lidars.")
    map_topic: str = parameter("map", "Where the map is published.")
    map_frame: str = parameter("map", "The frame in which TF knows the robot's pose.")
    base_link_frame: str = parameter("base_link", "The robot's own frame.", aliases=("base_frame_id",))
    resolution: float = parameter(0.05, "The side of a cell.", unit="m", at_least=0.001, at_most=100.0)
    hit_probability: float = parameter(
        0.8, "That a cell is occupied, if a beam ends in it.", above=0.5, at_most=0.999
    )
    pass_probability: float = parameter(
        0.4, "That a cell is occupied, if a beam passes through it.", at_least=0.001, at_most=0.499
    )
    clear_range: float = parameter(
        0.0, "How far a beam with no return clears. Glass and dark walls give none.", unit="m", at_least=0.0
    )
    limits: RangeLimits = group(RangeLimits, prefix="")
    map_update_interval: float = parameter(
        2.0, "Time between publications of the map.", unit="s", at_least=0.0, at_most=1e6
    )
    transform_timeout: float = parameter(
        2.0, "How long a scan waits for its pose.", unit="s", at_least=0.0, at_most=9.0
    )
    max_clock_gap: float = parameter(
        10.0,
        "A scan stamped further than this from the node's clock is dropped.",
        unit="s",
        above=0.0,
        at_most=4e9,
    )
    restamp_topics: tuple[str, ...] = restamp_parameter()
    map_file: str = parameter("", "A YAML file to which the map is saved, on exit and by `~/save_map`.")
    old_map_file: str = parameter(
        "",
        "A map to refresh. What scans show to have changed is redrawn, on its own cells.",
    )
    overwrite: bool = parameter(False, "Whether `map_file` may replace an earlier map.")

    @property
    def topics(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(topic for topic in (self.scan_topic, *self.extra_scan_topics) if topic))

    def check(self) -> None:
        if not self.topics:
            raise SettingError("scan_topic", "is empty; name the lidar's topic")
