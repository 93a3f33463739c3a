"""GPS and other satellite receivers."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.gnss import check, parameters, reader, states, warm_up

SENSOR = SensorKind(
    parameters.GnssSettings,
    reader.connect,
    validate=parameters.validate,
    states=states.added,
    calibrations=states.CALIBRATIONS,
    surveyed=check.SURVEYED,
    measure=check.series,
    check=check.findings,
    propose=check.offers,
    samples=warm_up.SAMPLES,
    warm_ups=warm_up.WARM_UPS,
)
