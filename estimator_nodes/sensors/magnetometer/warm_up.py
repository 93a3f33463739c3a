"""What loads the kernels for a magnetometer."""

from estimator_nodes.core.messages import encode
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.sensors.magnetometer.reader import FIELD

SAMPLES = {FIELD: lambda stamp: encode.magnetic_field(stamp, "base_link", (0.0, 2e-5, -4e-5))}
WARM_UPS = (
    WarmUp(GAUSSIAN, lambda settings: settings.magnetometers, {"imu0": "imu", "magnetometer0": "mag"}),
)
