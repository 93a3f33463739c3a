"""Wheel odometry, from a topic or from TF, and velocity commands where there is none."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.wheels import check, parameters, reader, states, warm_up

SENSOR = SensorKind(
    parameters.WheelSettings,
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
