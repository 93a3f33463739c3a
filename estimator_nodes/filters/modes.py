"""The modes of weighted points: groups of touching cells in a grid over the state.

The mean of two rival modes lies where neither is, so an estimate is taken from one alone.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.gaussian import Gaussian, unchecked
from estimator_nodes.filters.moments import heaviest, mean_and_covariance
from estimator_nodes.filters.space import FLAT, Space

_EMPTY = -1
_BITS = 20  # of a cell's key, for each axis
_MAX_AXES = 3


class Mode(NamedTuple):
    belief: Gaussian
    weight: float
    cell_weights: Array  # of every occupied cell, in any mode: what `particle_count.by_kld` needs


def strongest_mode(points: Array, weights: Array, cell_size: tuple[float, ...], space: Space = FLAT) -> Mode:
    """`cell_size` covers the first one, two or three variables. Points a cell or more apart are rivals."""
    mean, covariance, weight, cell_weights = _strongest(
        space.kinds, points, weights, *_grid(cell_size, space)
    )
    return Mode(unchecked(mean, covariance), weight, cell_weights)


def mode_labels(points: Array, cell_size: tuple[float, ...], space: Space = FLAT) -> Indices:
    """For each point, the number of its mode, from 0."""
    cell_of_point, mode_of_cell = _cells_and_modes(points, *_grid(cell_size, space))
    return mode_of_cell[cell_of_point]


@lru_cache(maxsize=16)
def _grid(cell_size: tuple[float, ...], space: Space) -> tuple[Array, Indices]:
    """Each axis's cells to the unit, and after how many it comes round again."""
    sizes = np.array(cell_size, np.float64)
    if len(sizes) > _MAX_AXES:
        raise ValueError(f"Modes are told apart on at most {_MAX_AXES} variables, not {len(sizes)}.")
    periods = np.full(len(sizes), 1 << _BITS, np.int64)
    for axis, name in enumerate(space.names[: len(sizes)]):
        if name in space.angles:
            periods[axis] = max(1, round(2 * math.pi / sizes[axis]))
            sizes[axis] = 2 * math.pi / periods[axis]
    return 1 / sizes, periods


@kernel
def _strongest(
    kinds: Indices, points: Array, weights: Array, scales: Array, periods: Indices
) -> tuple[Array, Array, float, Array]:
    cell_of_point, mode_of_cell = _cells_and_modes(points, scales, periods)
    cell_weights = _totals(cell_of_point, weights, len(mode_of_cell))
    mode_weights = _totals(mode_of_cell, cell_weights, len(mode_of_cell))
    best, within = heaviest(mode_weights), np.empty(len(weights))
    for i, cell in enumerate(cell_of_point):
        within[i] = weights[i] * ((mode_of_cell[cell] == best) / mode_weights[best])
    mean, covariance = mean_and_covariance(kinds, points, within)
    return mean, covariance, mode_weights[best], cell_weights


@kernel
def _totals(groups: Indices, weights: Array, count: int) -> Array:
    totals = np.zeros(count)
    for i, group in enumerate(groups):
        totals[group] += weights[i]
    return totals


@kernel
def _cells_and_modes(points: Array, scales: Array, periods: Indices) -> tuple[Indices, Indices]:
    cell_of_point, cells, table = _occupied_cells(points, scales, periods)
    return cell_of_point, _flood(cells, table, periods)


@kernel
def _occupied_cells(points: Array, scales: Array, periods: Indices) -> tuple[Indices, Indices, Indices]:
    """Each point's cell number, each cell's key, and a hash table from keys to cell numbers."""
    table = np.full(4 << int(np.log2(len(points))), _EMPTY, np.int64)
    cell_of_point, cells = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    count = 0
    for i in range(len(points)):
        key = 0
        for axis in range(len(scales)):
            key |= _around(math.floor(points[i, axis] * scales[axis]), periods[axis]) << (_BITS * axis)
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
