"""The histogram filter: a probability for each cell of a lattice over the state.

Updating is selective. Only the cells that matter are held, so the cost follows the belief and not the space.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import particle, resampling
from estimator_nodes.filters.compiled import Array, Indices, as_vector
from estimator_nodes.filters.density import GaussianDensity, as_rows
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.lattice import Lattice, scatter
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.particle import Particles

NEGLIGIBLE = 1e-12  # of the likeliest cell's probability
_TAIL = 7.0  # standard deviations, at which a Gaussian is about that low


class Histogram:
    """Distinct cells, one a row. `points` holds their centres and probabilities; other cells have none."""

    __slots__ = ("cells", "lattice", "points")

    def __init__(self, lattice: Lattice, cells: Indices, log_weights: ArrayLike | None = None) -> None:
        self.lattice, self.cells = lattice, cells
        self.points = Particles(lattice.centres(cells), log_weights)

    @classmethod
    def uniform(cls, lattice: Lattice, lower: ArrayLike, upper: ArrayLike) -> "Histogram":
        """The same probability for every cell between two corners."""
        return cls(lattice, lattice.cells_within(lower, upper))

    @classmethod
    def from_moments(cls, belief: Gaussian, lattice: Lattice, reach: float = _TAIL) -> "Histogram":
        """Out to `reach` standard deviations. A belief sharper than the cells is widened to fill one."""
        shortfall = np.maximum(lattice.cell_size**2 / 12 - belief.covariance.diagonal(), 0.0)
        covariance = belief.covariance + np.diag(shortfall + 1e-6 * lattice.cell_size**2)
        radius = reach * np.sqrt(covariance.diagonal())
        box = cls.uniform(lattice, belief.mean - radius, belief.mean + radius)
        density = GaussianDensity(Gaussian(belief.mean, covariance), lattice.space)
        return reweigh(box, density.log_density(box.points.states))

    @classmethod
    def of(cls, particles: Particles, lattice: Lattice) -> "Histogram":
        """Each cell gets the weight of the particles in it."""
        cells = as_vector(lattice.cells_at(particles.states))
        found, masses, _ = scatter(cells, particles.weights, np.zeros_like(cells), lattice.periods)
        return _with_masses(lattice, found, masses, 0.0)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def cell_covariance(self) -> Array:
        """Of a state that is anywhere within one cell."""
        return np.diag(self.lattice.cell_size**2 / 12)

    def moments(self) -> Gaussian:
        """The mean and the covariance."""
        centres = self.points.moments(self.lattice.space)
        return Gaussian(centres.mean, centres.covariance + self.cell_covariance)

    def log_density(self, states: ArrayLike) -> Array:
        held = dict(zip(map(tuple, self.cells.tolist()), self.points.log_weights, strict=True))
        cells = self.lattice.cells_at(as_rows(states, self.cells.shape[1])).tolist()
        logs = np.array([held.get(tuple(cell), -math.inf) for cell in cells])
        return as_vector(logs - np.log(self.lattice.cell_size).sum())

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        centres = self.points.states[rng.permutation(resampling.multinomial(self.points.weights, count, rng))]
        return self.lattice.space.plus(centres, (rng.random(centres.shape) - 0.5) * self.lattice.cell_size)

    def on(self, lattice: Lattice) -> "Histogram":
        """The same belief in finer or coarser cells."""
        size = self.lattice.cell_size
        parts = np.ceil(size / lattice.cell_size - 1e-9).astype(np.int64)
        offsets = ((np.indices(tuple(parts)).reshape(len(parts), -1).T + 0.5) / parts - 0.5) * size
        states = (self.points.states[:, None] + offsets).reshape(-1, len(size))
        return Histogram.of(Particles(states, self.points.log_weights.repeat(len(offsets))), lattice)


def predict(belief: Histogram, model: MotionModel, control: Any = None, dt: float = 1.0) -> Histogram:
    """The belief `dt` seconds later. The lattice slides along, so that small steps do not blur it."""
    centres = belief.points.states
    return transport(belief, model.move_each(centres, control, dt), model.noise_roots(centres, control, dt))


def transport(belief: Histogram, moved: Array, roots: Array, threshold: float = NEGLIGIBLE) -> Histogram:
    """Carry each cell's probability to its row of `moved`, with noise of covariance L Lᵀ, L from `roots`.

    The lattice slides by the cells' average motion, so that a step of part of a cell blurs little. The
    average is unweighted, or the stronger of two modes would be blurred less, and gain by it.
    """
    lattice = belief.lattice.shifted(belief.lattice.space.minus(moved, belief.points.states).mean(axis=0))
    points, periods = lattice.coordinates(moved), lattice.periods
    cells, masses, sources = scatter(points, belief.points.weights, np.zeros_like(points), periods)
    # The noise is a sum of independent parts, one along each column of L, so they are applied in turn.
    for column in range(roots.shape[2]):
        kept = masses >= threshold * masses.max()
        noises = as_vector(roots[sources[kept], :, column] / lattice.cell_size)
        cells, masses, rows = scatter(as_vector(cells[kept]), masses[kept], noises, periods)
        sources = sources[kept][rows]
    return _with_masses(lattice, cells, masses, threshold)


def update(
    belief: Histogram, model: SensorModel, z: ArrayLike, gate: float = math.inf
) -> tuple[Histogram, Innovation]:
    """Fuse z. Each cell is judged at its centre, so the cells must be finer than the sensor."""
    seen = particle.innovation(belief.points, model, z, gate)
    return reweigh(belief, model.log_likelihood(belief.points.states, z)) if seen.accepted else belief, seen


def reweigh(belief: Histogram, log_likelihoods: Array, threshold: float = NEGLIGIBLE) -> Histogram:
    """Update by a likelihood for each cell, and let go of those under `threshold` times the likeliest."""
    weights = particle.reweigh(belief.points, log_likelihoods).weights
    return _with_masses(belief.lattice, belief.cells, weights, threshold)


def _with_masses(lattice: Lattice, cells: Indices, masses: Array, threshold: float) -> Histogram:
    kept = masses > threshold * masses.max()
    return Histogram(lattice, cells[kept], np.log(masses[kept]))
