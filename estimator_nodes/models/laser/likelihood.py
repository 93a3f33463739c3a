"""p(scan | pose): the likelihood-field and beam models of Thrun, Burgard and Fox, with AMCL's parameters."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.models.laser.field import DISTANCES, FAR, DistanceField, cell_of, frame_on, free_share
from estimator_nodes.models.laser.scan import Scan

Table = NDArray[np.float32]
"""A score for each level of a distance field."""

_LEAST_LIKELIHOOD = 1e-9  # so that one beam cannot veto a pose, whatever the weights
_BLOCK = 512  # poses whose work fits the fastest cache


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
    """For each pose, the sum of the table's scores under the points. Most of an update is spent here."""
    spare = -len(points) % 4  # points go four at a time, and those that pad the last four score as FAR
    totals = np.full(len(poses), -spare * table[FAR], np.float32)
    frames, cells = np.empty((4, _BLOCK), np.float32), np.empty((4, _BLOCK), np.uint32)
    levels = field.levels.ravel()
    for start in range(0, len(poses), _BLOCK):
        block = totals[start : start + _BLOCK]
        for i in range(len(block)):
            frames[0, i], frames[1, i], frames[2, i], frames[3, i] = frame_on(field, poses[start + i])
        for first in range(0, len(points), 4):
            _locate(frames, len(block), points[first : first + 4], field.levels.shape, cells)
            for i in range(len(block)):
                pair = table[levels[cells[0, i]]] + table[levels[cells[1, i]]]
                block[i] += pair + (table[levels[cells[2, i]]] + table[levels[cells[3, i]]])
    return totals.astype(np.float64)


@kernel
def _locate(
    frames: Table, count: int, points: Array, shape: tuple[int, ...], cells: NDArray[np.uint32]
) -> None:
    """Each point's flat cell index from each frame. Single precision and no branches let this vectorize."""
    zero, last_row, last_column = np.float32(0), np.float32(shape[0] - 1), np.float32(shape[1] - 1)
    cells[len(points) :] = 0
    for point in range(len(points)):
        x, y = np.float32(points[point, 0]), np.float32(points[point, 1])
        for i in range(count):
            cos, sin = frames[2, i], frames[3, i]
            column, row = frames[0, i] + cos * x - sin * y, frames[1, i] + sin * x + cos * y
            column, row = column if column > zero else zero, row if row > zero else zero  # as for NaN
            column, row = column if column < last_column else last_column, row if row < last_row else last_row
            cells[point, i] = np.int32(row) * np.int32(shape[1]) + np.int32(column)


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
