"""The modes of weighted points: groups of touching cells in a grid over the state.

The mean of two rival modes lies where neither is, so an estimate is taken from one alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.moments import weighted_moments
from estimator_nodes.filters.space import FLAT, Space

_EMPTY = -1
_BITS = 20  # of a cell's key, for each axis
_MAX_AXES = 3


class Mode(NamedTuple):
    belief: Gaussian
    weight: float
    cell_weights: Array  # of every occupied cell, in any mode: what `particle_count.by_kld` needs


def strongest_mode(points: Array, weights: Array, cell_size: ArrayLike, space: Space = FLAT) -> Mode:
    """`cell_size` covers the first one, two or three variables. Points a cell or more apart are rivals."""
    cell_of_point, mode_of_cell = _cells_and_modes(points, cell_size, space)
    cell_weights = as_vector(np.bincount(cell_of_point, weights))
    totals = np.bincount(mode_of_cell, cell_weights)
    best = int(totals.argmax())
    if len(totals) > 1:
        weights = weights * ((mode_of_cell == best) / totals[best]).take(cell_of_point)
    return Mode(weighted_moments(points, weights, space), float(totals[best]), cell_weights)


def mode_labels(points: Array, cell_size: ArrayLike, space: Space = FLAT) -> Indices:
    """For each point, the number of its mode, from 0."""
    cell_of_point, mode_of_cell = _cells_and_modes(points, cell_size, space)
    return mode_of_cell[cell_of_point]


def _cells_and_modes(points: Array, cell_size: ArrayLike, space: Space) -> tuple[Indices, Indices]:
    sizes, periods = _grid(cell_size, space)
    cell_of_point, cells, table = _occupied_cells(points, sizes, periods)
    return cell_of_point, _flood(cells, table, periods)


def _grid(cell_size: ArrayLike, space: Space) -> tuple[Array, Indices]:
    """Each axis's cell size, and after how many cells it comes round again."""
    sizes = as_vector(cell_size).copy()
    if len(sizes) > _MAX_AXES:
        raise ValueError(f"Modes are told apart on at most {_MAX_AXES} variables, not {len(sizes)}.")
    periods = np.full(len(sizes), 1 << _BITS, np.int64)
    for axis, name in enumerate(space.names[: len(sizes)]):
        if name in space.angles:
            periods[axis] = max(1, round(2 * math.pi / sizes[axis]))
            sizes[axis] = 2 * math.pi / periods[axis]
    return sizes, periods


@kernel
def _occupied_cells(points: Array, sizes: Array, periods: Indices) -> tuple[Indices, Indices, Indices]:
    """Each point's cell number, each cell's key, and a hash table from keys to cell numbers."""
    table = np.full(4 << int(math.log2(len(points))), _EMPTY, np.int64)
    cell_of_point, cells = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    count = 0
    for i in range(len(points)):
        key = 0
        for axis in range(len(sizes)):
            key |= _around(math.floor(points[i, axis] / sizes[axis]), periods[axis]) << (_BITS * axis)
        slot = _slot_of(key, table, cells)
        if table[slot] == _EMPTY:
            table[slot], cells[count] = count, key
            count += 1
        cell_of_point[i] = table[slot]
    return cell_of_point, cells[:count], table


@kernel
def _around(index: int, period: int) -> int:
    """index % period, without the division for all that are near."""
    index += period if index < 0 else 0
    return index if 0 <= index < period else index % period


@kernel
def _slot_of(key: int, table: Indices, cells: Indices) -> int:
    """Where the key is, or else where it belongs."""
    last, field = len(table) - 1, (1 << _BITS) - 1
    slot = (
        (key & field) * 73856093 + (key >> _BITS & field) * 19349663 + (key >> 2 * _BITS) * 83492791
    ) & last
    while table[slot] != _EMPTY and cells[table[slot]] != key:
        slot = (slot + 1) & last
    return slot


@kernel
def _flood(cells: Indices, table: Indices, periods: Indices) -> Indices:
    labels, stack = np.full(len(cells), _EMPTY, np.int64), np.empty(len(cells), np.int64)
    label = 0
    for seed in range(len(cells)):
        if labels[seed] != _EMPTY:
            continue
        labels[seed], stack[0], depth = label, seed, 1
        while depth:
            depth -= 1
            key = cells[stack[depth]]
            for direction in range(3 ** len(periods)):
                cell = table[_slot_of(_neighbour(key, direction, periods), table, cells)]
                if cell != _EMPTY and labels[cell] == _EMPTY:
                    labels[cell], stack[depth] = label, cell
                    depth += 1
        label += 1
    return labels


@kernel
def _neighbour(key: int, direction: int, periods: Indices) -> int:
    """Each base-3 digit of `direction` is a step of -1, 0 or 1 along an axis."""
    result = 0
    for axis in range(len(periods)):
        index = (key >> (_BITS * axis) & ((1 << _BITS) - 1)) + direction % 3 - 1
        result |= _around(index, periods[axis]) << (_BITS * axis)
        direction //= 3
    return result
