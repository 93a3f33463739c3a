from dataclasses import dataclass

from estimator_nodes.core.settings.declare import family, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN, WatchedInput


@dataclass(frozen=True)
class BarometerInput(WatchedInput):
    """Barometers

    `barometer0`, `barometer1`, ... each name a `sensor_msgs/FluidPressure` topic, which measures height.
    """

    offers = ("z",)

    noise: float = parameter(0.3, "Standard deviation of a height.", unit="m", at_least=1e-6, at_most=1e4)
    drift: float = parameter(
        0.02, "How far the weather moves that height in one second.", unit="m", at_least=0.0, at_most=1e2
    )
    rejection_threshold: float = parameter(
        5.0, "A height this many standard deviations off is an outlier.", above=0.0, at_most=float("inf")
    )

    @property
    def bounds(self) -> tuple[str, ...]:
        return self.offers

    @property
    def offset(self) -> str:
        """The state that holds what it would read at z = 0."""
        return f"{self.name}_offset"


@dataclass(frozen=True)
class BarometerSettings(CoreSettings):
    barometers: tuple[BarometerInput, ...] = family(BarometerInput, "barometer", only=GAUSSIAN)
