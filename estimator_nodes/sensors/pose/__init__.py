"""Poses and twists from any other source, such as a camera or motion capture."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.pose import check, parameters, reader, states

SENSOR = SensorKind(
    parameters.PoseSettings,
    reader.connect,
    states=states.added,
    calibrations=states.CALIBRATIONS,
    surveyed=check.SURVEYED,
    measure=check.series,
    check=check.findings,
    propose=check.offers,
)
