"""A lidar as an input of the Gaussian filters. Its sweeps are matched to a map, or to each other."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.sweeps import check, parameters, reader, warm_up

SENSOR = SensorKind(
    parameters.SweepSettings,
    reader.connect,
    validate=parameters.validate,
    complete=parameters.complete,
    states=parameters.added_states,
    propose=check.offers,
    samples=warm_up.SAMPLES,
    warm_ups=warm_up.WARM_UPS,
)
