"""A Gaussian belief in moments form, and what a measurement had to say about a belief."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, as_matrix, as_vector
from estimator_nodes.filters.space import FLAT, Space


class Gaussian:
    """A mean and a covariance. Filters return new beliefs, and never change the one they are given."""

    __slots__ = ("covariance", "mean")

    def __init__(self, mean: ArrayLike, covariance: ArrayLike) -> None:
        self.mean = as_vector(mean)
        self.covariance = as_matrix(covariance)
        if self.covariance.shape != 2 * self.mean.shape:
            raise ValueError(
                f"A mean of shape {self.mean.shape} does not fit a covariance of {self.covariance.shape}."
            )

    def __repr__(self) -> str:
        return f"Gaussian(mean={self.mean.tolist()}, covariance={self.covariance.tolist()})"

    def sample(self, count: int, rng: np.random.Generator, space: Space = FLAT) -> Array:
        """Draw `count` states, one a row."""
        steps = rng.standard_normal((count, len(self.mean))) @ linalg.cholesky(self.covariance).T
        return space.plus(self.mean, steps)


def unchecked(mean: Array, covariance: Array) -> Gaussian:
    """A Gaussian from a filter's own arrays, which need no converting. It takes a third of the time."""
    belief = object.__new__(Gaussian)
    belief.mean, belief.covariance = mean, covariance
    return belief


class Innovation(NamedTuple):
    """How far a measurement was from what the belief expected."""

    residual: Array  # z ⊟ the expected measurement
    covariance: Array
    distance: float  # Mahalanobis, not squared
    log_likelihood: float
    accepted: bool  # false beyond the gate, where the belief is left as it was
