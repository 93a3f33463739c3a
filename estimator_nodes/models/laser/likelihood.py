"""p(scan | pose): the likelihood-field and beam models of Thrun, Burgard and Fox, with AMCL's parameters."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.models.laser.field import DISTANCES, DistanceField, cell_of, frame_on, free_share
from estimator_nodes.models.laser.scan import Scan

Table = NDArray[np.float32]
"""A score for each level of a distance field."""

_LEAST_LIKELIHOOD = 1e-9  # so that one beam cannot veto a pose, whatever the weights
_BLOCK = 256  # poses whose work fits the fastest cache


class BeamNoise(NamedTuple):
    z_hit: float = 0.5
    z_rand: float = 0.5
    z_short: float = 0.05
    z_max: float = 0.05
    sigma_hit: float = 0.1
    lambda_short: float = 0.1
    max_distance: float = 2.0


def field_log_likelihood(poses: Array, field: DistanceField, scan: Scan, noise: BeamNoise) -> Array:
    """Each hit is judged by its distance from the nearest wall."""
    return total_scores(poses, field, scan.hits, _log_table(noise, scan.max_range))


@lru_cache(maxsize=16)
def _log_table(noise: BeamNoise, max_range: float) -> Table:
    near = np.exp(-0.5 * (np.minimum(DISTANCES, noise.max_distance) / noise.sigma_hit) ** 2)
    likelihood = noise.z_hit * near + noise.z_rand / max_range + _LEAST_LIKELIHOOD
    return np.log(likelihood, dtype=np.float32)


@kernel
def total_scores(poses: Array, field: DistanceField, points: Array, table: Table) -> Array:
    """For each pose, the sum of the table's scores under the points."""
    totals = np.zeros(len(poses), np.float32)
    frames, cells = np.empty((4, _BLOCK), np.float32), np.empty(_BLOCK, np.uint32)
    levels = field.levels.ravel()
    for start in range(0, len(poses), _BLOCK):
        block = totals[start : start + _BLOCK]
        for i in range(len(block)):
            frames[0, i], frames[1, i], frames[2, i], frames[3, i] = frame_on(field, poses[start + i])
        for point in points:
            _locate(
                frames, np.float32(point[0]), np.float32(point[1]), field.levels.shape, cells[: len(block)]
            )
            for i in range(len(block)):
                block[i] += table[levels[cells[i]]]
    return totals.astype(np.float64)


@kernel
def _locate(
    frames: Table, x: np.float32, y: np.float32, shape: tuple[int, ...], cells: NDArray[np.uint32]
) -> None:
    """One point's flat cell index from each frame. Single precision and no branches let this vectorize."""
    columns, rows, cos, sin = frames[0], frames[1], frames[2], frames[3]
    zero, last_row, last_column = np.float32(0), np.float32(shape[0] - 1), np.float32(shape[1] - 1)
    for i in range(len(cells)):
        column, row = columns[i] + cos[i] * x - sin[i] * y, rows[i] + sin[i] * x + cos[i] * y
        column, row = column if column > zero else zero, row if row > zero else zero  # NaN goes here too
        column, row = column if column < last_column else last_column, row if row < last_row else last_row
        cells[i] = np.int32(row) * np.int32(shape[1]) + np.int32(column)


@kernel
def beam_log_likelihood(poses: Array, field: DistanceField, scan: Scan, noise: BeamNoise) -> Array:
    """Each range is compared with that of a ray cast through the map."""
    totals = np.zeros(len(poses))
    ends = np.concatenate((scan.hits, scan.misses))
    x, y = scan.origin
    for i in range(len(poses)):
        frame = frame_on(field, poses[i])
        start = cell_of(frame, x, y)
        for beam in range(len(ends)):
            dx, dy = ends[beam, 0] - x, ends[beam, 1] - y
            measured = math.hypot(dx, dy)
            stretch = scan.max_range / max(measured, 1e-9)
            far_end = cell_of(frame, x + stretch * dx, y + stretch * dy)
            expected = scan.max_range * free_share(field, start, far_end)
            stray = noise.z_rand / scan.max_range if beam < len(scan.hits) else noise.z_max
            totals[i] += math.log(_explained(measured, expected, noise) + stray + _LEAST_LIKELIHOOD)
    return totals


@kernel
def _explained(measured: float, expected: float, noise: BeamNoise) -> float:
    """The likelihood of a return from the wall, or from something before it."""
    wall = noise.z_hit * math.exp(-0.5 * ((measured - expected) / noise.sigma_hit) ** 2)
    if measured >= expected:
        return wall
    return wall + noise.z_short * noise.lambda_short * math.exp(-noise.lambda_short * measured)
