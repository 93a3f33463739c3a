"""The mean and covariance of weighted points, taken through ⊞ and ⊟."""

import numpy as np

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.space import FLAT, Space


def weighted_moments(points: Array, weights: Array, space: Space = FLAT) -> Gaussian:
    """The weights sum to 1. Angles are averaged as steps from the heaviest point."""
    anchor = points[weights.argmax()]
    shift, covariance = _moments(space.minus(points, anchor), weights)
    return Gaussian(space.plus(anchor, shift), covariance)


def spread_about(centre: Array, points: Array, weights: Array, space: Space = FLAT) -> Array:
    """The expected squared error of taking `centre` for the state."""
    shift, covariance = _moments(space.minus(points, centre), weights)
    return covariance + shift[:, None] * shift


@kernel
def _moments(steps: Array, weights: Array) -> tuple[Array, Array]:
    mean = weights @ steps
    covariance = np.empty((len(mean), len(mean)))
    for row in range(len(mean)):
        for column in range(row + 1):
            total = 0.0
            for i in range(len(steps)):
                total += weights[i] * (steps[i, row] - mean[row]) * (steps[i, column] - mean[column])
            covariance[row, column] = covariance[column, row] = total
    return mean, covariance
