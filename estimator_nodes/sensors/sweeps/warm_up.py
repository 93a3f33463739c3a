"""What loads the kernels for sweeps."""

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages import encode
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.models.cloud.search import Search
from estimator_nodes.models.cloud.surfaces import Surfaces
from estimator_nodes.models.cloud.sweep import Sweep
from estimator_nodes.models.poses import PLANAR
from estimator_nodes.sensors.sweeps.parameters import LidarInput


def _room() -> Array:
    directions = np.random.default_rng(0).standard_normal((2000, 3))
    return np.asarray(directions / np.abs(directions / (2.0, 1.5, 1.0)).max(axis=1, keepdims=True))


def _cloud(stamp: int) -> bytes:
    x, y, z = _room().T
    return encode.point_cloud(
        stamp, "base_link", {"x": x - seconds(stamp), "y": y, "z": z, "time": (x - 2) / 100}
    )


def _search() -> None:
    rivals = Mixture([Gaussian(np.zeros(3), np.eye(3))] * 2)
    rivals.moments(PLANAR), rivals.likeliest(PLANAR)
    Search(Surfaces.of(_room(), is_flat=False)).around(Sweep.of(_room(), is_flat=False), (0.0, 0.0), 1.0, [0])


SAMPLES = {"points": _cloud}
WARM_UPS = (
    WarmUp(
        GAUSSIAN,
        lambda settings: settings.inputs(LidarInput),
        {"cloud0": "points", "imu0": "imu"},
        [{"motion_model": "inertial"}],
        rare_cases=_search,
    ),
)
