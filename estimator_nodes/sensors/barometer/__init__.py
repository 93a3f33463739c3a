"""Barometers: height from the pressure of the air."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.barometer import check, parameters, reader, states

SENSOR = SensorKind(
    parameters.BarometerSettings,
    reader.connect,
    states=states.added,
    surveyed=check.SURVEYED,
    check=check.findings,
    propose=check.offers,
)
