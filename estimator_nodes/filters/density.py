"""Continuous densities from particles: a Gaussian and a kernel estimate.

`DensityTree.of` and `Histogram.of` are two more.
"""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg, resampling
from estimator_nodes.filters.compiled import Array, as_matrix, as_vector
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.particle import Particles, log_evidence, silverman_bandwidth
from estimator_nodes.filters.space import FLAT, Space


class Density(Protocol):
    """Whatever can be evaluated and drawn from. Any class with these two methods will do."""

    def log_density(self, states: ArrayLike) -> Array:
        """The logarithm of the density, for each row of `states`."""

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` states, one a row."""


class GaussianDensity:
    """The cheapest estimate, and right only for one mode."""

    def __init__(self, gaussian: Gaussian, space: Space = FLAT) -> None:
        self.gaussian, self.space = gaussian, space
        self._root = linalg.cholesky(gaussian.covariance)

    @classmethod
    def of(cls, particles: Particles, space: Space = FLAT) -> "GaussianDensity":
        """The Gaussian with the particles' mean and covariance."""
        return cls(particles.moments(space), space)

    def log_density(self, states: ArrayLike) -> Array:
        steps = self.space.minus(as_rows(states, len(self._root)), self.gaussian.mean)
        return linalg.log_peak(self._root) - 0.5 * linalg.squared_distances(self._root, steps)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.gaussian.sample(count, rng, self.space)


class KernelDensity:
    """A Gaussian bump on each particle. It is smooth, but each look-up visits every particle."""

    def __init__(self, particles: Particles, bump: ArrayLike, space: Space = FLAT) -> None:
        """`bump` is each one's covariance."""
        self.particles, self.space = particles, space
        self._bump = GaussianDensity(Gaussian(np.zeros(len(as_matrix(bump))), bump))

    @classmethod
    def of(cls, particles: Particles, space: Space = FLAT) -> "KernelDensity":
        """With Silverman's bandwidth."""
        bandwidth = silverman_bandwidth(particles.effective_count, particles.states.shape[1])
        return cls(particles, bandwidth**2 * particles.moments(space).covariance, space)

    def log_density(self, states: ArrayLike) -> Array:
        centres = self.particles.states
        rows = as_rows(states, centres.shape[1])
        bumps = (self._bump.log_density(self.space.minus(state, centres)) for state in rows)
        return np.array([log_evidence(self.particles, logs) for logs in bumps])

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        drawn = rng.permutation(resampling.multinomial(self.particles.weights, count, rng))
        return self.space.plus(self.particles.states[drawn], self._bump.sample(count, rng))


def as_rows(states: ArrayLike, size: int) -> Array:
    """One state, a stack of them, or a flat list of one-variable states."""
    return as_vector(states).reshape(-1, size)
