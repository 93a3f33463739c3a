"""What loads the kernels for scans."""

import math

import numpy as np

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.sensor_kind import WarmUp
from estimator_nodes.core.settings.estimator import NONPARAMETRIC
from estimator_nodes.models.grid import OCCUPIED, OccupancyGrid

_SIDE, _CELLS, _BEAMS = 4.0, 40, 90  # of a square room round the origin


def _scan(stamp: int) -> bytes:
    angles = np.arange(_BEAMS) * math.tau / _BEAMS
    ranges = _SIDE / 2 / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))
    return encode.scan(stamp, "base_link", ranges, 0.0, math.tau / _BEAMS, 0.1, 10.0)


def _room(stamp: int) -> bytes:
    cells = np.pad(np.zeros((_CELLS - 1, _CELLS - 1), np.int8), 1, constant_values=OCCUPIED)
    return encode.grid(stamp, "map", OccupancyGrid(cells, _SIDE / _CELLS, (-_SIDE / 2, -_SIDE / 2, 0.0)))


SAMPLES = {wire.GRID: _room, wire.SCAN: _scan}
WARM_UPS = (
    WarmUp(
        NONPARAMETRIC,
        lambda settings: settings.laser.topics,
        {"odom0": "odom", "scan_topic": "scan", "first_map_only": True, "update_min_d": 0.0},
        [{"laser_model_type": "beam"}, {"laser_model_type": "likelihood_field_prob", "do_beamskip": True}],
    ),
)
