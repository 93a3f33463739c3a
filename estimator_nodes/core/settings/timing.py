from dataclasses import dataclass
from typing import Any

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.settings.declare import parameter


def restamp_parameter() -> Any:
    return parameter((), "Topics whose stamps are zero or on another clock. They are dated by their arrival.")


@dataclass(frozen=True)
class TimingSettings:
    """Time

    Each cycle fuses the readings that have arrived, in the order of their stamps, and publishes an estimate.
    """

    frequency: float | None = parameter(
        None, "How often a cycle runs. By default 30.", unit="Hz", at_least=0.01, at_most=2000.0
    )
    sensor_timeout: float | None = parameter(
        None,
        "With no reading for this long, the estimate is predicted to the present. By default one cycle.",
        unit="s",
        at_least=0.0,
        at_most=1e6,
    )
    predict_to_current_time: bool = parameter(False, "Predict every estimate to the present.")
    smooth_lagged_data: bool | None = parameter(
        None, "Rewind for a late reading, instead of applying it to the present. On for planar robots."
    )
    history_length: float = parameter(
        1.0, "How far back a rewind can go.", unit="s", at_least=-600.0, at_most=600.0
    )
    odometry_timeout: float = parameter(
        1.0,
        "How long readings wait for the odometry that covers their stamp.",
        unit="s",
        at_least=0.0,
        at_most=60.0,
    )
    coast_limit: float = parameter(
        5.0,
        "With no input for this long, prediction stops and the status is `lost`.",
        unit="s",
        above=0.0,
        at_most=1e6,
    )
    max_clock_gap: float = parameter(
        10.0,
        "A message stamped further than this from the node's clock is dropped.",
        unit="s",
        above=0.0,
        at_most=4e9,
    )
    restamp_topics: tuple[str, ...] = restamp_parameter()
    reset_on_time_jump: bool = parameter(True, "Start afresh when the clock jumps back, as when a bag loops.")

    @property
    def period(self) -> int:
        return nanoseconds(1 / (self.frequency or 30.0))

    @property
    def stale_after(self) -> int:
        return self.period if self.sensor_timeout is None else nanoseconds(self.sensor_timeout)
