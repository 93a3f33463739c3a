"""The extended Kalman filter, which is the Kalman filter when the models are linear.

F and H are the Jacobians of the motion and the sensor, Q and R the covariances of their noise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg, space
from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.gaussian import Gaussian, Innovation, unchecked
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.products import add_product, applied, assign, product


def predict(belief: Gaussian, model: MotionModel, control: Any = None, dt: float = 1.0) -> Gaussian:
    return moved(belief, *model.linearize(belief.mean, control, dt))


def moved(belief: Gaussian, mean: Array, F: Array, Q: Array) -> Gaussian:
    P = belief.covariance.copy()
    propagate(P, F, Q)
    return unchecked(mean, P)


def update(
    belief: Gaussian, model: SensorModel, z: ArrayLike, gate: float = math.inf
) -> tuple[Gaussian, Innovation]:
    """Fuse the measurement z, unless it is `gate` standard deviations or more from the expected one."""
    expected, H, R = model.linearize(belief.mean)
    residual = space.minus(model.measurement_space.kinds, as_vector(z), expected)
    mean, P, S = belief.mean.copy(), belief.covariance.copy(), np.empty(R.shape)
    distance, log_likelihood = correct(model.space.kinds, mean, P, H, R, residual, S)
    seen = Innovation(residual, S, distance, log_likelihood, distance < gate)
    return unchecked(mean, P) if distance < gate else belief, seen


def innovation(belief: Gaussian, model: SensorModel, z: ArrayLike, gate: float = math.inf) -> Innovation:
    """What `update` would report, without the update."""
    return update(belief, model, z, gate)[1]


# These work in place, since a kernel takes longer to hand back a new array than NumPy does to copy one.


@kernel
def propagate(P: Array, F: Array, Q: Array) -> None:
    """P becomes F P Fᵀ + Q."""
    FP = product(F, P)
    assign(P, Q)
    add_product(P, 1.0, FP, F, True)


@kernel
def correct(
    kinds: Indices, mean: Array, P: Array, H: Array, R: Array, residual: Array, S: Array
) -> tuple[float, float]:
    """Updates the mean and P, sets S = H P Hᵀ + R, and gives the residual's distance and log density."""
    HP = product(H, P)
    assign(S, R)
    add_product(S, 1.0, HP, H, True)
    root = linalg.cholesky(S)
    K = linalg.solve(root, HP).T
    # Joseph's form, (I - K H) P (I - K H)ᵀ + K R Kᵀ, one side at a time: it forgives rounding in K.
    add_product(P, -1.0, K, HP.T, False)
    excess = product(H, P)
    add_product(excess, -1.0, R.T, K, False)
    add_product(P, -1.0, excess.T, K, True)
    space.combine_into(mean, kinds, applied(K, residual), mean, 1.0)
    return linalg.score(root, residual)
