"""The parameters of every estimating node: the core's, and each sensor's."""

from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.core.settings.robot import AUTO, NOTHING
from estimator_nodes.sensors import SENSORS

_CALIBRATIONS = (AUTO, NOTHING, *dict.fromkeys(name for sensor in SENSORS for name in sensor.calibrations))


@dataclass(frozen=True)
class EstimatorSettings(*(sensor.settings for sensor in reversed(SENSORS)), CoreSettings):  # type: ignore[misc]
    """Estimating nodes"""

    calibrate: tuple[str, ...] = parameter(
        (AUTO,),
        "What to learn while running. `auto` is all that the inputs can show.",
        choices=_CALIBRATIONS,
        only=GAUSSIAN,
    )

    def check(self) -> None:
        for sensor in reversed(SENSORS):
            sensor.validate(self)
        super().check()


def completed(settings: CoreSettings, kind: str) -> CoreSettings:
    """With the inputs that this kind of filter has unasked."""
    for sensor in SENSORS:
        settings = sensor.complete(settings, kind)
    return settings
