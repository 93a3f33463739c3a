"""Any message, read by a user's own `CustomSensor`."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.custom import parameters, reader

SENSOR = SensorKind(parameters.CustomSettings, reader.connect)
