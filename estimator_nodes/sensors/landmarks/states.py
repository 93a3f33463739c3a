"""How far each input's ranges are off."""

from estimator_nodes.core.estimation.dynamics import AddedState
from estimator_nodes.sensors.landmarks.parameters import LandmarkInput, LandmarkSettings

CALIBRATIONS = ("range_scale",)
_ADVICE = "its ranges read {value:.3f} times the true distance, which is allowed for."


def range_scale_of(source: LandmarkInput) -> str:
    return f"{source.name}_range_scale"


def added(settings: LandmarkSettings) -> list[AddedState]:
    sources = settings.landmarks if settings.robot.learns("range_scale", True) else ()
    return [
        AddedState(range_scale_of(source), 1.0, 0.1, 1e-5, notable=0.05, advice=f"{source.topic}: {_ADVICE}")
        for source in sources
    ]
