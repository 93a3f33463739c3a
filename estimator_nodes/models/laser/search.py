"""Finding the poses at which a scan fits: a coarse look everywhere, then ever finer ones at the best."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.models.grid import FREE, FREE_UP_TO, OccupancyGrid
from estimator_nodes.models.laser.field import DISTANCES, DistanceField, Levels
from estimator_nodes.models.laser.likelihood import Table, total_scores
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.poses import PLANAR

_SPACING, _HEADINGS = 0.3, 72  # of the coarse look
_TURN = math.tau / _HEADINGS
_SECTORS = 4  # each spot keeps its best heading in each, since a room may look alike both ways
_SPOTS_A_SLICE = 8192  # 740 square metres, and some 20 ms
_COARSE_BEAMS, _FINE_BEAMS = 32, 64
_ROUNDS = ((400, 0.5, 0.2), (200, 0.25, 0.12), (80, 0.15, 0.08), (80, 0.08, 0.06))
"""For each finer look: how many poses go on, the step as a share of the coarse one, and the blur in m."""
_GOLDEN = (math.sqrt(5) - 1) / 2


@cache
def _lattice(steps: int, turns: int) -> Array:
    """Offsets around a pose, nearest first, so that a tie leaves it where it is."""
    offsets = np.mgrid[-steps : steps + 1, -steps : steps + 1, -turns : turns + 1].reshape(3, -1).T
    order = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")
    return as_vector(offsets[order] * (_SPACING, _SPACING, _TURN))


class SearchableMap:
    """A map, prepared for scans. Its free space is cut into slices, each quick to search."""

    def __init__(self, grid: OccupancyGrid) -> None:
        self.grid, self.field = grid, DistanceField.of(grid)
        stride = max(1, round(_SPACING / grid.resolution))
        sample = grid.cells[stride // 2 :: stride, stride // 2 :: stride]
        spots = np.argwhere((sample >= FREE) & (sample <= FREE_UP_TO))[:, ::-1] * stride + stride // 2
        self.has_free_space = len(spots) > 0
        self._slices = np.array_split(spots.astype(np.int32), math.ceil(len(spots) / _SPOTS_A_SLICE) or 1)

    @property
    def slice_count(self) -> int:
        return len(self._slices)

    def search(self, scan: Scan, attempt: int) -> Array:
        """The best places in one slice, best first. Attempts go through the slices in turn."""
        sweep, index = divmod(attempt, self.slice_count)
        spots = self._slices[index]
        # Each sweep tries other headings, or a robot that stands still could be missed for ever.
        headings = _TURN * (np.arange(_HEADINGS) + sweep * _GOLDEN % 1)
        points = scan.outline(_COARSE_BEAMS) / self.grid.resolution
        columns, rows = np.ascontiguousarray(spots.T + 1)
        scores, chosen = _look(self.field.levels, columns, rows, headings, points, _closeness(_SPACING))
        sector, spot = np.unravel_index(_best(scores.ravel(), _ROUNDS[0][0]), scores.shape)
        yaws = headings[chosen[sector, spot]] + self.grid.origin[2]
        return self._refined(np.column_stack([self.grid.centres_of(spots[spot]), yaws]), scan)

    def search_near(self, pose: Array, scan: Scan, reach: float) -> Array:
        """The best places within 30° and this many metres, but from 0.6 to 10. Best first."""
        poses = pose + _lattice(math.ceil(min(max(reach, 0.6), 10.0) / _SPACING), 6)
        scores = total_scores(poses, self.field, scan.outline(_COARSE_BEAMS), _closeness(_SPACING))
        return self._refined(poses[_best(scores, 8)], scan)

    def polished(self, poses: Array, scan: Scan) -> Array:
        """For each, the best place within a few centimetres."""
        for _, step, blur in _ROUNDS[-2:] if len(poses) else ():
            poses, _ = self._climbed(poses, scan.outline(_FINE_BEAMS), step, blur)
        return poses

    def _refined(self, poses: Array, scan: Scan) -> Array:
        points = scan.outline(_FINE_BEAMS)
        for count, step, blur in _ROUNDS:
            poses, scores = self._climbed(poses[:count], points, step, blur)
            poses = poses[_best(scores, count)]
        return PLANAR.plus(np.zeros(3), poses)  # which wraps the yaws

    def _climbed(self, poses: Array, points: Array, step: float, blur: float) -> tuple[Array, Array]:
        """The best neighbour of each pose, and its score."""
        tries, closeness = poses[:, None] + step * _lattice(1, 1), _closeness(max(blur, self.grid.resolution))
        scores = total_scores(tries.reshape(-1, 3), self.field, points, closeness).reshape(tries.shape[:2])
        return tries[np.arange(len(poses)), scores.argmax(axis=1)], scores.max(axis=1)


def _closeness(blur: float) -> Table:
    return np.exp(-0.5 * (DISTANCES / blur) ** 2, dtype=np.float32)


def _best(scores: Array | Table, count: int) -> Indices:
    return np.argsort(-scores, kind="stable")[:count]


@kernel
def _look(
    levels: Levels,
    columns: NDArray[np.int32],
    rows: NDArray[np.int32],
    headings: Array,
    points: Array,
    table: Table,
) -> tuple[Table, Indices]:
    """The best score and heading for each sector and spot. Spots are whole cells, so offsets are shared."""
    best = np.full((_SECTORS, len(rows)), -1.0, np.float32)
    chosen = np.zeros((_SECTORS, len(rows)), np.int64)
    totals, cells, flat = np.empty(len(rows), np.float32), np.empty(len(rows), np.uint32), levels.ravel()
    height, width = levels.shape
    for index, heading in enumerate(headings):
        cos, sin, sector = math.cos(heading), math.sin(heading), index * _SECTORS // len(headings)
        totals[:] = 0.0
        for x, y in points:
            right, up = round(cos * x - sin * y), round(sin * x + cos * y)
            for i in range(len(rows)):
                row, column = (
                    min(max(rows[i] + up, 0), height - 1),
                    min(max(columns[i] + right, 0), width - 1),
                )
                cells[i] = row * width + column
            for i in range(len(rows)):
                totals[i] += table[flat[cells[i]]]
        for i in range(len(rows)):
            if totals[i] > best[sector, i]:
                best[sector, i], chosen[sector, i] = totals[i], index
    return best, chosen
