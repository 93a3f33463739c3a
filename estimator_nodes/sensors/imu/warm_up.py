"""What loads the kernels for an IMU."""

import numpy as np

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.models.transform import IDENTITY


def _at_rest(stamp: int) -> bytes:
    return encode.imu(stamp, "base_link", IDENTITY.rotation, (0, 0, 0), (0, 0, 9.8), [np.eye(3)] * 3)


SAMPLES = {wire.IMU: _at_rest}
WARM_UPS = (
    WarmUp(
        GAUSSIAN,
        lambda settings: settings.imus and settings.robot.motion_model != INERTIAL,
        {"imu0": "imu", "imu0_fuse": ["yaw", "vyaw", "ax"]},
        [{"two_d_mode": True}],
    ),
    WarmUp(
        GAUSSIAN,
        lambda settings: settings.robot.motion_model == INERTIAL,
        {"motion_model": INERTIAL, "imu0": "imu", "no_sideslip": True, "publish_imu": True},
    ),
)
