"""What loads the kernels for fixes."""

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.estimator import KINDS
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.core.settings.motion import INERTIAL

SAMPLES = {
    wire.FIX: lambda stamp: encode.fix(stamp, "base_link", (48 + 1e-6 * seconds(stamp), 11, 0), np.eye(3))
}
_RECEIVER = {"gps0": "fix", "datum": [48.0, 11.0, 0.0]}


WARM_UPS = (
    WarmUp(KINDS, lambda settings: settings.gps, {"odom0": "odom", "set_initial_pose": True} | _RECEIVER),
    WarmUp(GAUSSIAN, lambda settings: settings.gps, {"odom0": "odom"} | _RECEIVER),
    WarmUp(
        GAUSSIAN,
        lambda settings: settings.gps and settings.robot.motion_model == INERTIAL,
        {"motion_model": INERTIAL, "imu0": "imu"} | _RECEIVER,
    ),
)
