"""What loads the kernels for odometry."""

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.estimator import KINDS
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.core.settings.motion import PLANAR
from estimator_nodes.models.transform import Transform


def _odometry(stamp: int) -> bytes:
    pose = Transform.from_planar(0.1 * seconds(stamp), 0.0, 0.0)
    return encode.odometry(stamp, "odom", "base_link", pose, np.eye(6), (0.1, 0, 0, 0, 0, 0), np.eye(6))


SAMPLES = {wire.ODOMETRY: _odometry}
WARM_UPS = (
    WarmUp(
        KINDS,
        lambda settings: settings.robot.motion_model == PLANAR,
        {"odom0": "odom"},
        [{"max_iterations": 2}],
    ),
    WarmUp(
        GAUSSIAN,
        lambda settings: settings.robot.motion_model != PLANAR,
        {"odom0": "odom", "odom0_fuse": ["x", "y", "yaw", "vx"]},
        [{"two_d_mode": True}],
    ),
)
