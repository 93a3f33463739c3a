"""The extended Kalman filter, which is the Kalman filter when the models are linear.

F and H are the Jacobians of the motion and the sensor, Q and R the covariances of their noise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg, space
from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.gaussian import Gaussian, Innovation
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
    mean, P, S, distance, log_likelihood = correct(
        model.space.kinds, belief.mean, belief.covariance, H, R, residual
    )
    accepted = distance < gate
    return Gaussian(mean, P) if accepted else belief, Innovation(
        residual, S, distance, log_likelihood, accepted
    )


def innovation(belief: Gaussian, model: SensorModel, z: ArrayLike, gate: float = math.inf) -> Innovation:
    """What `update` would report, without the update."""
    return update(belief, model, z, gate)[1]


@kernel
def propagate(P: Array, F: Array, Q: Array) -> Array:
    return linalg.symmetrize(F @ P @ F.T + Q)


@kernel
def correct(
    kinds: Indices, mean: Array, P: Array, H: Array, R: Array, residual: Array
) -> tuple[Array, Array, Array, float, float]:
    """The new mean and covariance, then the residual's covariance, distance and log density."""
    HP = H @ P
    S = HP @ H.T + R
    root = linalg.cholesky(S)
    K = linalg.solve(root, HP).T
    # Joseph's form is a sum of two squares, so rounding cannot make it indefinite.
    A = np.eye(len(P)) - K @ H
    corrected = linalg.symmetrize(A @ P @ A.T + K @ R @ K.T)
    distance, log_likelihood = linalg.score(root, residual)
    return space.plus(kinds, mean, K @ residual), corrected, S, distance, log_likelihood
