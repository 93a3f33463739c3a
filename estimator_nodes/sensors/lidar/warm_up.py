"""What loads the kernels for scans."""

import math

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.estimator import NONPARAMETRIC
from estimator_nodes.filters import linalg
from estimator_nodes.models.displacement import NO_STEP, displace, step_between
from estimator_nodes.models.grid import OCCUPIED, OccupancyGrid
from estimator_nodes.models.laser.changes import changes_of
from estimator_nodes.models.laser.mapping import GrowingMap, InverseModel
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.sensors.lidar.parameters import RangeLimits
from estimator_nodes.sensors.lidar.scans import read_sweep

_SIDE, _CELLS, _BEAMS = 4.0, 40, 90  # of a square room round the origin


def _scan(stamp: int) -> bytes:
    angles = np.arange(_BEAMS) * math.tau / _BEAMS
    ranges = _SIDE / 2 / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))
    ranges += 1e-3 * seconds(stamp)  # or it would be taken for a frozen driver's
    return encode.scan(stamp, "base_link", ranges, 0.0, math.tau / _BEAMS, 0.1, 10.0)


def _room(stamp: int) -> bytes:
    cells = np.pad(np.zeros((_CELLS - 1, _CELLS - 1), np.int8), 1, constant_values=OCCUPIED)
    return encode.grid(stamp, "map", OccupancyGrid(cells, _SIDE / _CELLS, (-_SIDE / 2, -_SIDE / 2, 0.0)))


def rare_cases() -> None:
    """A point cloud, a sweep to straighten, a map to compare, a match after another update, and a search."""
    cloud = encode.point_cloud(0, "base_link", {name: np.ones(1, np.float32) for name in "xyz"})
    scan = read_sweep(decode.directly(cloud, wire.POINT_CLOUD), IDENTITY, RangeLimits(), 0.0).scan
    seen = GrowingMap(1.0, InverseModel(), _CELLS**2, _CELLS)
    seen.add(scan._replace(phases=np.zeros(1)).straightened(np.zeros(3)), (0.0, 0.0, 0.0))
    changes_of(OccupancyGrid(np.zeros((1, 1), np.int8), 1.0), seen)
    step_between(NO_STEP, NO_STEP)
    displace(np.eye(3), np.eye(3))
    linalg.squared_distances(np.eye(3), np.eye(3))
    SearchableMap(OccupancyGrid(np.zeros((1, 1), np.int8), 1.0)).search(scan, 0)


SAMPLES = {wire.GRID: _room, wire.SCAN: _scan}
WARM_UPS = (
    WarmUp(
        NONPARAMETRIC,
        lambda settings: settings.laser.topics,
        {
            "odom0": "odom",
            "scan_topic": "scan",
            "first_map_only": True,
            "update_min_d": 0.0,
            "set_initial_pose": True,
        },
        [{"laser_model_type": "beam"}, {"laser_model_type": "likelihood_field_prob", "do_beamskip": True}],
        rare_cases=rare_cases,
    ),
)
