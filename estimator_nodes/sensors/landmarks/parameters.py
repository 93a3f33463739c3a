from dataclasses import dataclass

from estimator_nodes.core.settings.declare import SettingError, family, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import SightingInput, Trait


@dataclass(frozen=True)
class LandmarkInput(SightingInput):
    """Landmark sightings

    `landmarks0`, `landmarks1`, ... each name a topic: PointCloud2, MarkerArray, or TF with `_frame_prefix`.
    """

    traits = (Trait.SEES_MAP,)

    range_is_depth: bool = parameter(
        False, "Whether `range` is the distance along the sensor's x axis, as cameras get from apparent size."
    )
    max_range: float = parameter(
        1000.0, "Sightings from further away are left out.", unit="m", above=0.0, at_most=1e7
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


@dataclass(frozen=True)
class LandmarkSettings(CoreSettings):
    landmarks_file: str = parameter("", "A CSV or YAML file of landmarks: id, x, y and optionally z.")
    landmarks: tuple[LandmarkInput, ...] = family(LandmarkInput, "landmarks")


def validate(settings: LandmarkSettings) -> None:
    sources = [(source.topic, source.frame_prefix) for source in settings.landmarks]
    for index, source in enumerate(settings.landmarks):
        if sources[index] in sources[:index]:
            raise SettingError(source.name, "repeats an input, which would count twice; remove it")
