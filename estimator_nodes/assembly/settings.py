"""The parameters of every estimating node: the core's, and each sensor's."""

from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter
from estimator_nodes.core.settings.estimator import AUTO, NOTHING, CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN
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
