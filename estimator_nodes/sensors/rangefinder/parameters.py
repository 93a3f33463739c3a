from dataclasses import dataclass

from estimator_nodes.core.settings.declare import family, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, WatchedInput


@dataclass(frozen=True)
class RangefinderInput(WatchedInput):
    """Rangefinders

    `rangefinder0`, ... each name a `sensor_msgs/Range` topic. The x axis of its frame points at the ground.
    """

    offers = ("z",)

    noise: float = parameter(0.05, "Standard deviation of a range.", unit="m", at_least=1e-6, at_most=1e4)
    drift: float = parameter(
        0.02, "How far the ground below rises or falls in one second.", unit="m", at_least=0.0, at_most=1e2
    )

    @property
    def bounds(self) -> tuple[str, ...]:
        return self.offers

    @property
    def ground(self) -> str:
        """The state that holds the z of the ground below."""
        return f"{self.name}_ground"


@dataclass(frozen=True)
class RangefinderSettings(CoreSettings):
    rangefinders: tuple[RangefinderInput, ...] = family(RangefinderInput, "rangefinder", only=GAUSSIAN)
