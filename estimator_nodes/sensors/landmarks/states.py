"""How far each input's ranges are off."""

from estimator_nodes.core.estimation.dynamics import AddedState
from estimator_nodes.sensors.landmarks.parameters import LandmarkInput, LandmarkSettings

CALIBRATIONS = ("range_scale",)


def range_scale_of(source: LandmarkInput) -> str:
    return f"{source.name}_range_scale"


def added(settings: LandmarkSettings) -> list[AddedState]:
    sources = settings.landmarks if "range_scale" in settings.calibrate else ()
    return [AddedState(range_scale_of(source), 1.0, 0.1, 1e-5) for source in sources]
