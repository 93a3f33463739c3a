"""The mean and covariance of weighted points, taken through ⊞ and ⊟."""

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.gaussian import Gaussian, unchecked
from estimator_nodes.filters.products import add_product
from estimator_nodes.filters.space import FLAT, Space, combine, plus


def weighted_moments(points: Array, weights: Array, space: Space = FLAT) -> Gaussian:
    """The weights sum to 1."""
    return unchecked(*mean_and_covariance(space.kinds, as_vector(points), weights))


def spread_about(centre: Array, points: Array, weights: Array, space: Space = FLAT) -> Array:
    """The expected squared error of taking `centre` for the state."""
    return _moments(space.minus(points, centre), weights)[1]


@kernel
def mean_and_covariance(kinds: Indices, points: Array, weights: Array) -> tuple[Array, Array]:
    """Steps from the heaviest point are averaged, so that angles do not wrap, nor large sums cancel."""
    anchor = heaviest(weights)
    shift, covariance = _moments(combine(kinds, points, points[anchor : anchor + 1], -1.0), weights)
    add_product(covariance, -1.0, shift.reshape(-1, 1), shift.reshape(-1, 1), True)
    return plus(kinds, points[anchor], shift), covariance


@kernel
def heaviest(weights: Array) -> int:
    """As argmax, whose numba version imports SciPy."""
    best = 0
    for i in range(len(weights)):
        best = i if weights[i] > weights[best] else best
    return best


@kernel
def _moments(steps: Array, weights: Array) -> tuple[Array, Array]:
    """The first and the second, about zero."""
    size = steps.shape[1]
    first, second, weighted = np.zeros(size), np.zeros((size, size)), np.empty_like(steps)
    for i in range(len(steps)):
        for axis in range(size):
            weighted[i, axis] = weights[i] * steps[i, axis]
            first[axis] += weighted[i, axis]
    add_product(second, 1.0, weighted.T, steps.T, True)
    return first, second
