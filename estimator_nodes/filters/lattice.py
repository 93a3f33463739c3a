"""Equal cells over a state space, without end, and how probability is shared out among them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.space import FLAT, Space

_TAIL = 4.5  # standard deviations of noise that are followed
_NARROW = 0.7  # cells; a Gaussian narrower than this falls between the samples
_NEGLIGIBLE = 1e-9  # of a cell


class Lattice:
    """A cell is a row of whole numbers, and cell zero starts at `corner`.

    An angle's cells are stretched to go round a whole number of times.
    """

    def __init__(self, cell_size: ArrayLike, space: Space = FLAT, corner: ArrayLike = 0.0) -> None:
        self.cell_size, self.space = as_vector(cell_size).copy(), space
        if space.rotation is not None or not (self.cell_size > 0).all():
            raise ValueError("A lattice needs a positive cell size for each variable, and no 3-D rotation.")
        self.corner = np.zeros(len(self.cell_size)) + as_vector(corner)
        self.periods = np.zeros(len(self.cell_size), np.int64)
        for axis in space.indices(*space.angles):
            self.periods[axis] = max(1, round(math.tau / self.cell_size[axis]))
            self.cell_size[axis] = math.tau / self.periods[axis]

    def centres(self, cells: Indices) -> Array:
        return self.space.plus(self.corner, (cells + 0.5) * self.cell_size)

    def coordinates(self, states: Array) -> Array:
        """In cells. Centres are at whole numbers."""
        return as_vector((states - self.corner) / self.cell_size - 0.5)

    def cells_at(self, states: Array) -> Indices:
        cells = np.floor(self.coordinates(states) + 0.5).astype(np.int64)
        return np.where(self.periods > 0, cells % np.maximum(self.periods, 1), cells)

    def cells_within(self, lower: ArrayLike, upper: ArrayLike) -> Indices:
        """Every cell that overlaps the box."""
        first = np.floor(self.coordinates(as_vector(lower)) + 0.5 + _NEGLIGIBLE).astype(np.int64)
        last = np.floor(self.coordinates(as_vector(upper)) + 0.5 - _NEGLIGIBLE).astype(np.int64)
        counts = np.maximum(last - first + 1, 1)
        counts = np.where(self.periods > 0, np.minimum(counts, self.periods), counts)
        cells = first + np.indices(tuple(counts)).reshape(len(counts), -1).T
        return self.cells_at(self.centres(cells))

    def centred_on(self, state: Array) -> "Lattice":
        return Lattice(self.cell_size, self.space, state - self.cell_size / 2)

    def shifted(self, step: Array) -> "Lattice":
        return Lattice(self.cell_size, self.space, self.corner + step)

    def scaled(self, factors: ArrayLike) -> "Lattice":
        return Lattice(self.cell_size * as_vector(factors), self.space, self.corner)


@kernel
def scatter(points: Array, masses: Array, noises: Array, periods: Indices) -> tuple[Indices, Array, Indices]:
    """Smear each mass along one standard deviation vector, its row of `noises`. All lengths are in cells.

    Gives the cells reached, the mass in each, and the first point that reached it.
    """
    size = points.shape[1]
    rows, totals, sources, numbers = {0: 0}, [0.0][:0], [0][:0], [0][:0]
    rows.clear()  # numba learns a container's type from what it is made with
    point, cell = np.empty(size), np.empty(size, np.int64)
    for source in range(len(points)):
        sigma = 0.0
        for axis in range(size):
            sigma = max(sigma, abs(noises[source, axis]))
        reach = 0 if sigma < _NEGLIGIBLE else 1 if sigma < _NARROW else math.ceil(_TAIL * sigma)
        for offset in range(-reach, reach + 1):
            for axis in range(size):
                point[axis] = points[source, axis] + (
                    offset * noises[source, axis] / sigma if offset else 0.0
                )
            mass = masses[source] * _tap(offset, sigma)
            for corner in range(1 << size):
                share, key = _corner(point, corner, periods, cell)
                if share < _NEGLIGIBLE:
                    continue
                row = rows.get(key, len(totals))
                if row == len(totals):
                    rows[key] = row
                    totals.append(0.0)
                    sources.append(source)
                    for number in cell:
                        numbers.append(int(number))
                totals[row] += share * mass
    return np.array(numbers).reshape(-1, size), np.array(totals), np.array(sources)


@kernel
def _tap(offset: int, sigma: float) -> float:
    """A distribution over whole numbers, with this standard deviation however small."""
    if sigma < _NARROW:
        return sigma**2 / 2 if offset else 1 - sigma**2
    return math.exp(-0.5 * (offset / sigma) ** 2) / (sigma * math.sqrt(math.tau))


@kernel
def _corner(point: Array, corner: int, periods: Indices, cell: Indices) -> tuple[float, int]:
    """Fill in one of the cells around the point, and give its share and its key. The shares keep the mean."""
    share, key = 1.0, 0
    for axis in range(len(point)):
        number = math.floor(point[axis]) + (corner >> axis & 1)
        share *= 1.0 - abs(point[axis] - number)
        if share < _NEGLIGIBLE:
            break
        cell[axis] = number % periods[axis] if periods[axis] else number
        key = key * 2654435761 + cell[axis]  # a hash, which is meant to overflow
    return share, key
