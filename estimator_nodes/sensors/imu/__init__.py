"""IMUs: as a source of measurements, or as the drive of the inertial model."""

from estimator_nodes.core.sensor_kind import SensorKind
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.sensors.imu import check, parameters, reader, states, warm_up

SENSOR = SensorKind(
    parameters.ImuSettings,
    reader.connect,
    validate=parameters.validate,
    states=states.added,
    calibrations=states.CALIBRATIONS,
    dynamics={INERTIAL: states.InertialDynamics},
    surveyed=check.SURVEYED,
    measure=check.series,
    check=check.findings,
    propose=check.offers,
    samples=warm_up.SAMPLES,
    warm_ups=warm_up.WARM_UPS,
)
