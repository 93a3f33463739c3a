"""Localization by lidar on an occupancy map."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.lidar import check, parameters, reader, warm_up

SENSOR = SensorKind(
    parameters.LidarSettings,
    reader.connect,
    complete=parameters.complete,
    surveyed=check.SURVEYED,
    measure=check.series,
    check=check.findings,
    propose=check.offers,
    samples=warm_up.SAMPLES,
    warm_ups=warm_up.WARM_UPS,
)
