"""The biases and scales that an estimator can learn as it runs. Each adds variables to the state."""

from typing import NamedTuple

from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.fusion import INERTIAL


class AddedState(NamedTuple):
    name: str
    nominal: float  # the value for a perfect sensor
    sigma: float  # how far from that a real one may start
    drift: float  # how far it may wander in one second


def range_scale_of(input_name: str) -> str:
    return f"{input_name}_range_scale"


def gyro_bias_of(input_name: str) -> tuple[str, ...]:
    return tuple(f"{input_name}_gyro_bias_{axis}" for axis in "xyz")


def accelerometer_bias_of(input_name: str) -> tuple[str, ...]:
    return tuple(f"{input_name}_accelerometer_bias_{axis}" for axis in "xyz")


def heading_offset_of(input_name: str) -> str:
    return f"{input_name}_heading_offset"


def calibrations_of(settings: EstimatorSettings) -> list[AddedState]:
    variables = {
        "odometry_scale": [AddedState("odometry_scale", 1.0, 0.1, 1e-4)],
        "turn_scale": [AddedState("turn_scale", 1.0, 0.1, 1e-4)],
        "turn_bias": [AddedState("turn_bias", 0.0, 0.01, 1e-5)],
        "range_scale": [
            AddedState(range_scale_of(source.name), 1.0, 0.1, 1e-5) for source in settings.landmarks
        ],
        **_biases(settings),
    }
    always = ("gyro_bias", "accelerometer_bias") if settings.motion_model == INERTIAL else ()
    chosen = [
        variable for choice in dict.fromkeys(always + settings.calibrate) for variable in variables[choice]
    ]
    return chosen + [AddedState(heading_offset_of(imu.name), 0.0, 0.5, 1e-3) for imu in settings.compasses]


def _biases(settings: EstimatorSettings) -> dict[str, list[AddedState]]:
    """Along each IMU's own axes."""
    given, imus = settings.fusion.spatial.biases, [imu.name for imu in settings.imus]
    gyro = 0.0, given.gyro_bias_sigma, given.gyro_bias_noise
    accelerometer = 0.0, given.accelerometer_bias_sigma, given.accelerometer_bias_noise
    return {
        "gyro_bias": [AddedState(name, *gyro) for imu in imus for name in gyro_bias_of(imu)],
        "accelerometer_bias": [
            AddedState(name, *accelerometer) for imu in imus for name in accelerometer_bias_of(imu)
        ],
    }
