"""The parameters of every estimating node: the core's, and each sensor's."""

from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.sensors import SENSORS

_CALIBRATIONS = tuple(choice for sensor in SENSORS for choice in sensor.calibrations)


@dataclass(frozen=True)
class EstimatorSettings(*(sensor.settings for sensor in reversed(SENSORS)), CoreSettings):  # type: ignore[misc]
    """Estimating nodes"""

    calibrate: tuple[str, ...] = parameter(
        (), "What to learn while running.", choices=_CALIBRATIONS, only=GAUSSIAN
    )
