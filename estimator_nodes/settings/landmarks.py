from dataclasses import dataclass

from estimator_nodes.settings.declare import Input, SettingError, parameter


@dataclass(frozen=True)
class LandmarkInput(Input):
    """Landmark sightings

    `landmarks0`, `landmarks1`, ... each name a topic: PointCloud2, MarkerArray, or TF with `_frame_prefix`.
    """

    range_noise: float = parameter(
        0.1, "Standard deviation of a range.", unit="m", at_least=1e-6, at_most=1e4
    )
    range_noise_per_metre: float = parameter(
        0.02, "A further standard deviation, as a share of the range.", at_least=0.0, at_most=10.0
    )
    bearing_noise: float = parameter(
        0.04, "Standard deviation of a bearing.", unit="rad", at_least=1e-6, at_most=3.2
    )
    range_is_depth: bool = parameter(
        False, "Whether `range` is the distance along the sensor's x axis, as cameras get from apparent size."
    )
    max_range: float = parameter(
        1000.0, "Sightings from further away are left out.", unit="m", above=0.0, at_most=1e7
    )
    rejection_threshold: float = parameter(
        4.0, "A sighting this many standard deviations off is an outlier.", above=0.0, at_most=float("inf")
    )
    use_ids: bool = parameter(
        True, "Whether ids name landmarks. If not, each sighting takes the likeliest one."
    )
    frame_prefix: str = parameter(
        "", "On a TF topic, what precedes the id in a tag's frame, such as `tag36h11:`."
    )
    timeout: float = parameter(
        10.0,
        "With no usable sighting for this long, the status is `degraded`.",
        unit="s",
        above=0.0,
        at_most=1e6,
    )

    def check(self) -> None:
        if self.topic.rpartition("/")[2] == "tf" and not self.frame_prefix:
            raise SettingError("frame_prefix", "is needed to tell tags from other frames; try `tag36h11:`")
