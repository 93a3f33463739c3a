"""The Bayes filter for a yes-or-no state that does not change. A belief is its log odds, or an array of them.

In log odds, evidence adds, and a probability near 0 or 1 loses no precision.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array


def log_odds(probability: ArrayLike) -> Array:
    """The belief for a probability: log(p / (1 - p))."""
    with np.errstate(divide="ignore"):  # certainty is infinite
        return np.subtract(np.log(probability), np.log1p(np.negative(probability)), dtype=np.float64)


def probability(belief: ArrayLike) -> Array:
    """The probability that a belief stands for."""
    return np.exp(-np.logaddexp(0.0, np.negative(belief)), dtype=np.float64)


def update(belief: ArrayLike, inverse: ArrayLike, prior: ArrayLike = 0.5, limit: float = math.inf) -> Array:
    """Add one measurement's evidence.

    `inverse` is the inverse sensor model p(x | z), and `prior` the p(x) that it already includes.
    A `limit` on the log odds lets the belief change its mind soon, should the state change after all.
    """
    return np.asarray(np.clip(np.add(belief, log_odds(inverse) - log_odds(prior)), -limit, limit), np.float64)
