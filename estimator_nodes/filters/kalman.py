"""The extended Kalman filter, which is the Kalman filter when the models are linear.

F and H are the Jacobians of the motion and the sensor, Q and R the covariances of their noise.
"""

import math
from typing import Any

from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg, space
from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.linalg import add_product, product
from estimator_nodes.filters.model import MotionModel, SensorModel


def predict(belief: Gaussian, model: MotionModel, control: Any = None, dt: float = 1.0) -> Gaussian:
    mean, F, Q = model.linearize(belief.mean, control, dt)
    return Gaussian(mean, propagate(belief.covariance, F, Q))


def update(
    belief: Gaussian, model: SensorModel, z: ArrayLike, gate: float = math.inf
) -> tuple[Gaussian, Innovation]:
    """Fuse the measurement z, unless it is `gate` standard deviations or more from the expected one."""
    expected, H, R = model.linearize(belief.mean)
    residual = space.minus(model.measurement_space.kinds, as_vector(z), expected)
    mean, P, S = belief.mean.copy(), belief.covariance.copy(), R.copy()
    distance, log_likelihood = correct(model.space.kinds, mean, P, H, S, residual)
    seen = Innovation(residual, S, distance, log_likelihood, distance < gate)
    return Gaussian(mean, P) if distance < gate else belief, seen


def innovation(belief: Gaussian, model: SensorModel, z: ArrayLike, gate: float = math.inf) -> Innovation:
    """What `update` would report, without the update."""
    return update(belief, model, z, gate)[1]


@kernel
def propagate(P: Array, F: Array, Q: Array) -> Array:
    """F P Fᵀ + Q."""
    return linalg.symmetrize(add_product(Q.copy(), 1.0, product(F, P), F))


@kernel
def correct(
    kinds: Indices, mean: Array, P: Array, H: Array, S: Array, residual: Array
) -> tuple[float, float]:
    """Updates the mean and P in place, and turns S from R into the residual's covariance, H P Hᵀ + R.

    Gives the residual's Mahalanobis distance and log density.
    """
    R, HP = S.copy(), product(H, P)
    root = linalg.cholesky(add_product(S, 1.0, HP, H))
    K = linalg.solve(root, HP).T.copy()
    # Joseph's form, (I - K H) P (I - K H)ᵀ + K R Kᵀ, one side at a time: it forgives rounding in K.
    add_product(P, -1.0, K, HP.T.copy())
    linalg.symmetrize(add_product(P, -1.0, add_product(product(P, H), -1.0, K, R), K))
    for i, value in enumerate(space.plus(kinds, mean, product(K, residual.reshape(1, -1)).ravel())):
        mean[i] = value
    return linalg.score(root, residual)
