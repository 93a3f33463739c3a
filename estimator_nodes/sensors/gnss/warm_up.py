"""What loads the kernels for fixes."""

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.estimator import KINDS

SAMPLES = {
    wire.FIX: lambda stamp: encode.fix(stamp, "base_link", (48 + 1e-6 * seconds(stamp), 11, 0), np.eye(3))
}
_PARAMETERS = {"odom0": "odom", "gps0": "fix", "datum": [48.0, 11.0, 0.0], "set_initial_pose": True}
WARM_UPS = (WarmUp(KINDS, lambda settings: settings.gps, _PARAMETERS),)
