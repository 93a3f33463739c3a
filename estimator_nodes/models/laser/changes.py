"""How a building differs from its map: what scans show now, against what was mapped."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import kernel
from estimator_nodes.models.grid import FREE, FREE_UP_TO, OCCUPIED, OCCUPIED_FROM, UNKNOWN, OccupancyGrid
from estimator_nodes.models.laser.mapping import GrowingMap

Cells = NDArray[np.int8]

UNCHANGED, GONE, APPEARED = 0, 50, 100
_TOLERANCE = 0.12  # m that a wall may be off, and at least a cell
_SURELY_OCCUPIED, _SURELY_FREE = 2.0, -1.0  # log odds: by default two hits, and three beams through


class Changes(NamedTuple):
    grid: OccupancyGrid  # over the part that was seen
    share: float  # of the walls that were seen, or seen to be missing


def changes_of(mapped: OccupancyGrid, seen: GrowingMap) -> Changes:
    """`seen` was built on the map's own cells, and has had a scan."""
    corner, log_odds = seen.evidence()
    old, reach = _window(mapped, corner, log_odds.shape), max(1, math.floor(_TOLERANCE / mapped.resolution))
    cells, changed, confirmed = _compare(old, log_odds, reach)
    return Changes(mapped.moved_to(corner, cells), changed / max(changed + confirmed, 1))


def refreshed(mapped: OccupancyGrid, seen: GrowingMap) -> OccupancyGrid:
    """The map with its changes made, and its unknown parts filled in. All else stays cell for cell."""
    (corner, log_odds), changes, new = seen.evidence(), changes_of(mapped, seen).grid.cells, seen.grid()
    assert new is not None
    low = np.minimum(corner, 0)
    high = np.maximum(np.add(corner, log_odds.shape[::-1]), (mapped.width, mapped.height))
    cells = _window(mapped, (low[0], low[1]), tuple(high - low)[::-1])
    part = cells[corner[1] - low[1] :, corner[0] - low[0] :][: log_odds.shape[0], : log_odds.shape[1]]
    np.copyto(part, new.cells, where=part == UNKNOWN)
    part[changes == GONE], part[changes == APPEARED] = FREE, OCCUPIED
    return mapped.moved_to((low[0], low[1]), cells)


def _window(grid: OccupancyGrid, corner: tuple[int, int], shape: tuple[int, ...]) -> Cells:
    """A copy of so many rows and columns from this column and row on. What is off the grid is unknown."""
    (left, bottom), cells = corner, np.full(shape, UNKNOWN, np.int8)
    shared = grid.cells[max(bottom, 0) : max(bottom + shape[0], 0), max(left, 0) : max(left + shape[1], 0)]
    cells[max(-bottom, 0) :, max(-left, 0) :][: shared.shape[0], : shared.shape[1]] = shared
    return cells


@kernel
def _compare(old: Cells, log_odds: NDArray[np.float32], reach: int) -> tuple[Cells, int, int]:
    """The changes, how many they are, and how many of the mapped walls' cells were seen again."""
    changes, changed, confirmed = np.zeros(old.shape, np.int8), 0, 0
    for row in range(old.shape[0]):
        for column in range(old.shape[1]):
            if old[row, column] >= OCCUPIED_FROM:
                if _reaches(log_odds, row, column, reach, 0.1):
                    confirmed += 1
                elif log_odds[row, column] < _SURELY_FREE:
                    changes[row, column], changed = GONE, changed + 1
            elif (
                log_odds[row, column] > _SURELY_OCCUPIED
                and FREE <= old[row, column] <= FREE_UP_TO
                and not _reaches(old, row, column, reach, OCCUPIED_FROM)
            ):
                changes[row, column], changed = APPEARED, changed + 1
    return changes, changed, confirmed


@kernel
def _reaches(values: NDArray[np.number], row: int, column: int, reach: int, least: float) -> bool:
    """Whether any value around this cell is so high."""
    for i in range(max(row - reach, 0), min(row + reach + 1, values.shape[0])):
        for j in range(max(column - reach, 0), min(column + reach + 1, values.shape[1])):
            if values[i, j] >= least:
                return True
    return False
