"""Magnetometers: the heading from the Earth's field."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.magnetometer import check, parameters, reader, states, warm_up

SENSOR = SensorKind(
    parameters.MagnetometerSettings,
    reader.connect,
    states=states.added,
    calibrations=states.CALIBRATIONS,
    surveyed=check.SURVEYED,
    check=check.findings,
    propose=check.offers,
    samples=warm_up.SAMPLES,
    warm_ups=warm_up.WARM_UPS,
)
