"""Robots that localize each other, with no centre.

Time is cut into epochs on the shared clock. For each, every robot broadcasts a report of what it
measured itself, and every robot runs its own replica of one information filter over all the poses.
Measurements are shared rather than estimates, and are filed by robot and epoch, so none counts twice.
"""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.sensors.team import parameters, reader

SENSOR = SensorKind(parameters.MemberSettings, reader.connect, validate=parameters.validate)
