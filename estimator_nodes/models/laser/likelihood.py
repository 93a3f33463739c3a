"""p(scan | pose): the likelihood-field model of Thrun, Burgard and Fox, with AMCL's parameters."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.models.laser.field import DISTANCES, FAR, DistanceField, frame_on
from estimator_nodes.models.laser.scan import Scan

Table = NDArray[np.float32]
"""A score for each level of a distance field."""

LEAST_LIKELIHOOD = 1e-9  # so that one beam cannot veto a pose, whatever the weights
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
    likelihood = noise.z_hit * near + noise.z_rand / max_range + LEAST_LIKELIHOOD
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
