"""The biases and scales that an estimator can learn as it runs. Each adds variables to the state."""

from typing import NamedTuple

from estimator_nodes.settings.estimator import EstimatorSettings


class Calibration(NamedTuple):
    name: str
    nominal: float  # the value for a perfect sensor
    sigma: float  # how far from that a real one may start
    drift: float  # how far it may wander in one second


def range_scale_of(input_name: str) -> str:
    return f"{input_name}_range_scale"


def calibrations_of(settings: EstimatorSettings) -> list[Calibration]:
    variables = {
        "odometry_scale": [Calibration("odometry_scale", 1.0, 0.1, 1e-4)],
        "turn_scale": [Calibration("turn_scale", 1.0, 0.1, 1e-4)],
        "turn_bias": [Calibration("turn_bias", 0.0, 0.01, 1e-5)],
        "range_scale": [
            Calibration(range_scale_of(source.name), 1.0, 0.1, 1e-5) for source in settings.landmarks
        ],
    }
    return [variable for choice in dict.fromkeys(settings.calibrate) for variable in variables[choice]]
