"""How late the stamps of each source of poses are."""

from collections.abc import Iterator

from estimator_nodes.core.estimation.dynamics import AddedState, time_offset_state
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import PosedInput

CALIBRATIONS = ("time_offset",)


def added(settings: CoreSettings) -> Iterator[AddedState]:
    """For the poses in odometry messages too."""
    for source in settings.inputs(PosedInput):
        gives_place = "x" in source.fused and not source.differential
        if gives_place and settings.robot.learns("time_offset", settings.robot.is_reckoned_beside(source)):
            yield time_offset_state(source.time_offset, source.topic)
