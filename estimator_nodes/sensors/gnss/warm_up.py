"""What loads the kernels for fixes."""

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.estimator import KINDS
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.models import poses

SAMPLES = {
    wire.FIX: lambda stamp: encode.fix(stamp, "base_link", (48 + 1e-6 * seconds(stamp), 11, 0), np.eye(3))
}
_RECEIVER = {"gps0": "fix", "datum": [48.0, 11.0, 0.0]}


def _merge_headings() -> None:
    Mixture([Gaussian(np.zeros(3), np.eye(3))] * 2).moments(poses.PLANAR)


WARM_UPS = (
    WarmUp(KINDS, lambda settings: settings.gps, {"odom0": "odom", "set_initial_pose": True} | _RECEIVER),
    WarmUp(
        GAUSSIAN, lambda settings: settings.gps, {"odom0": "odom"} | _RECEIVER, rare_cases=_merge_headings
    ),
    WarmUp(
        GAUSSIAN,
        lambda settings: settings.gps and settings.robot.motion_model == INERTIAL,
        {"motion_model": INERTIAL, "imu0": "imu"} | _RECEIVER,
    ),
)
