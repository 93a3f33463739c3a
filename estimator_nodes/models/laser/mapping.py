"""Occupancy grid mapping with known poses: one binary Bayes filter for each cell."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters import binary
from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from estimator_nodes.models.laser.scan import Scan

_LIMIT = 6.0  # on the log odds, so that a door that has been shut all day can still open
_UNDECIDED = 0.2  # log odds this close to zero leave a cell unknown
_SPARE = 128  # cells added beyond need, so that the grid seldom grows
_MARGIN = 2  # cells around all that was seen


class InverseModel(NamedTuple):
    hit: float = 0.8  # the probability that a cell is occupied, given that a beam ended in it
    passed: float = 0.4  # and given that a beam passed through it
    clear_range: float = 0.0  # m that a beam with no return is taken to have passed


class MapTooLarge(ValueError):
    pass


class GrowingMap:
    """Cells are numbered from the world's origin, and the grid grows to hold whatever is seen."""

    def __init__(self, resolution: float, model: InverseModel, max_cells: int, max_side: int) -> None:
        self.resolution, self.model = resolution, model
        self._max_cells, self._max_side = max_cells, max_side
        self._log_odds: NDArray[np.float32] = np.zeros((0, 0), np.float32)
        self._marks = np.zeros((0, 0), np.bool_)  # scratch space, all false between scans
        self._corner = np.zeros(2, np.int64)  # the column and row of its first cell
        self._seen: tuple[Indices, Indices] | None = None  # the first cell, and the one past the last

    def add(self, scan: Scan, pose: Triple) -> None:
        """A scan counts once for each cell, however many of its beams touch it."""
        share = min(1.0, self.model.clear_range / scan.max_range)
        cleared = scan.origin + share * (scan.misses - scan.origin) if share else scan.misses[:0]
        points = _in_world(np.vstack([scan.origin, scan.hits, cleared]), pose) / self.resolution
        self._make_room(np.floor(points.min(axis=0)) - _MARGIN, np.floor(points.max(axis=0)) + _MARGIN + 1)
        points -= self._corner
        hit, passed = _trace(points[0], points[1:], len(scan.hits), self._marks)
        cells = self._log_odds.ravel()
        cells[hit] = binary.update(cells[hit], self.model.hit, limit=_LIMIT)
        cells[passed] = binary.update(cells[passed], self.model.passed, limit=_LIMIT)

    @property
    def is_empty(self) -> bool:
        return self._seen is None

    def evidence(self) -> tuple[tuple[int, int], NDArray[np.float32]]:
        """The column and row at which the part that was seen starts, and its log odds."""
        assert self._seen is not None
        column, row = self._seen[0].tolist()
        return (column, row), np.ascontiguousarray(self._log_odds[_window(*self._seen, self._corner)])

    def grid(self) -> OccupancyGrid | None:
        """Each cell as occupied, free or unknown; None before the first scan."""
        if self._seen is None:
            return None
        log_odds = self._log_odds[_window(*self._seen, self._corner)]
        cells = np.full(log_odds.shape, UNKNOWN, np.int8)
        cells[log_odds > _UNDECIDED], cells[log_odds < -_UNDECIDED] = OCCUPIED, FREE
        x, y = (self._seen[0] * self.resolution).round(9).tolist()
        return OccupancyGrid(cells, self.resolution, (x, y, 0.0))

    def _make_room(self, low: Array, high: Array) -> None:
        if self._seen is not None:
            low, high = np.minimum(low, self._seen[0]), np.maximum(high, self._seen[1])
        width, height = high - low
        if max(width, height) > self._max_side or width * height > self._max_cells or abs(low).max() > 1e12:
            raise MapTooLarge(f"the map would grow to {width:.0f} x {height:.0f} cells")
        first, last = low.astype(np.int64), high.astype(np.int64)
        if (first < self._corner).any() or (last > self._corner + self._log_odds.shape[::-1]).any():
            corner, grown = first - _SPARE, np.zeros((last - first + 2 * _SPARE)[::-1], np.float32)
            if self._seen is not None:
                grown[_window(*self._seen, corner)] = self._log_odds[_window(*self._seen, self._corner)]
            self._log_odds, self._marks, self._corner = grown, np.zeros(grown.shape, np.bool_), corner
        self._seen = first, last


def _window(first: Indices, last: Indices, corner: Indices) -> tuple[slice, slice]:
    (left, bottom), (right, top) = first - corner, last - corner
    return slice(bottom, top), slice(left, right)


def _in_world(points: Array, pose: Triple) -> Array:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return as_vector(points @ np.array([[cos, sin], [-sin, cos]]) + pose[:2])


@kernel
def _trace(start: Array, ends: Array, hits: int, marks: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """The flat indices of the cells in which the first `hits` rays end, and of the others that rays cross."""
    flat, width = marks.ravel(), marks.shape[1]
    lengths = np.maximum(np.abs(ends[:, 0] - start[0]), np.abs(ends[:, 1] - start[1]))
    total = sum(lengths)  # NumPy's own would make the node import SciPy
    found, count = np.empty(min(int(total) + 2 * len(ends), len(flat)), np.int64), 0
    for column, row in ends[:hits]:
        count = _note(int(row) * width + int(column), flat, found, count)
    hit_count = count
    for ray in range(len(ends)):
        # The last cell before a wall is left alone, or range noise would wear the wall away.
        for step in range(int(lengths[ray])):
            share = step / lengths[ray]
            column, row = (
                start[0] + share * (ends[ray, 0] - start[0]),
                start[1] + share * (ends[ray, 1] - start[1]),
            )
            count = _note(int(row) * width + int(column), flat, found, count)
    flat[found[:count]] = False
    return found[:hit_count], found[hit_count:count]


@kernel
def _note(cell: int, marks: NDArray[np.bool_], found: Indices, count: int) -> int:
    if marks[cell]:
        return count
    marks[cell], found[count] = True, cell
    return count + 1
