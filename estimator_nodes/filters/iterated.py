"""Iterated updates: fit the sensor model again at the result, and update the same prior again.

With linearization this is the iterated EKF, which is Gauss-Newton and ends on the MAP estimate. With the
unscented transform it is the iterated UKF, which fits over the whole posterior and ends near its mean.
"""

import math

from numpy.typing import ArrayLike

from estimator_nodes.filters import general, kalman, linalg
from estimator_nodes.filters.fitting import LINEARIZATION, Method
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.general import FittedSensor, predict
from estimator_nodes.filters.model import SensorModel

__all__ = ["predict", "update"]


def update(
    belief: Gaussian,
    model: SensorModel,
    z: ArrayLike,
    gate: float = math.inf,
    *,
    method: Method = LINEARIZATION,
    max_iterations: int = 50,
    tolerance: float = 1e-5,
) -> tuple[Gaussian, Innovation]:
    """Stop once the mean moves less than `tolerance` standard deviations. The first pass does the gating."""
    guess, innovation = general.update(belief, model, z, gate, method=method)
    if not innovation.accepted:
        return belief, innovation
    share, last_move = 1.0, math.inf
    for _ in range(max_iterations - 1):
        posterior, _ = kalman.update(belief, FittedSensor(model, guess, method), z)
        step = model.space.minus(posterior.mean, guess.mean)
        move, _ = linalg.score(linalg.cholesky(posterior.covariance), step)
        if move < tolerance:
            return posterior, innovation
        # Steps that stop shrinking are overshooting, and would swing to and fro for ever.
        share, last_move = share if move < last_move else share / 2, move
        guess = Gaussian(model.space.plus(guess.mean, share * step), posterior.covariance)
    return guess, innovation
