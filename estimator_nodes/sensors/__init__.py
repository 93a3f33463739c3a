"""One folder for each sensor. None imports another, and this list is all that names them."""

from importlib import import_module

from estimator_nodes.core.sensor_kind import SensorKind

_FOLDERS = (
    "wheels",
    "pose",
    "imu",
    "gnss",
    "magnetometer",
    "barometer",
    "rangefinder",
    "landmarks",
    "lidar",
    "sweeps",
    "custom",
    "team",
)
SENSORS: tuple[SensorKind, ...] = tuple(import_module(f"{__name__}.{name}").SENSOR for name in _FOLDERS)
