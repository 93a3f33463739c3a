"""Rangefinders that look down: height above the ground."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.rangefinder import check, parameters, reader

SENSOR = SensorKind(
    parameters.RangefinderSettings,
    reader.connect,
    states=reader.added,
    surveyed=check.SURVEYED,
    check=check.findings,
    propose=check.offers,
)
