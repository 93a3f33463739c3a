"""The extended Kalman filter, which is the Kalman filter when the models are linear.

F and H are the Jacobians of the motion and the sensor, Q and R the covariances of their noise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg, space
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.gaussian import Gaussian, Innovation, unchecked
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.products import applied, assign, minus, plus, sandwich, subtract, times


def predict(belief: Gaussian, model: MotionModel, control: Any = None, dt: float = 1.0) -> Gaussian:
    """The belief `dt` seconds later, given the control that the model takes."""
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
    mean, P = belief.mean.copy(), belief.covariance.copy()
    residual, S = np.array(z, np.float64, ndmin=1), np.empty(R.shape)
    kinds, z_kinds = model.space.kinds, model.measurement_space.kinds
    distance, log_likelihood = _compare_and_correct(kinds, mean, P, H, R, residual, S, z_kinds, expected)
    seen = Innovation(residual, S, distance, log_likelihood, distance < gate)
    return unchecked(mean, P) if distance < gate else belief, seen


def innovation(belief: Gaussian, model: SensorModel, z: ArrayLike, gate: float = math.inf) -> Innovation:
    """What `update` would report, without the update."""
    return update(belief, model, z, gate)[1]


# These work in place, since a kernel takes longer to hand back a new array than NumPy does to copy one.


@kernel
def propagate(P: Array, F: Array, Q: Array) -> None:
    assign(P, plus(sandwich(F, P), Q))  # P = F P Fᵀ + Q


@kernel
def correct(
    kinds: Indices, mean: Array, P: Array, H: Array, R: Array, residual: Array, S: Array
) -> tuple[float, float]:
    """Sets S, updates the mean and P, and gives the residual's distance and log density."""
    HP = times(H, P.T)
    assign(S, plus(times(HP, H.T, symmetric=True), R))  # S = H P Hᵀ + R
    root = linalg.cholesky(S)
    K = linalg.solve(root, HP).T  # K = P Hᵀ S⁻¹
    space.combine_into(mean, kinds, applied(K, residual), mean, 1.0)  # x = x ⊞ K residual
    # Joseph's form, P = (I - K H) P (I - K H)ᵀ + K R Kᵀ, one side at a time: it forgives rounding in K.
    subtract(P, K, HP)  # P = P - K H P
    subtract(P, minus(times(P, H.T), times(K, R)), K.T, symmetric=True)  # P = P - (P Hᵀ - K R) Kᵀ
    return linalg.score(root, residual)


@kernel
def _compare_and_correct(
    kinds: Indices, mean: Array, P: Array, H: Array, R: Array, z: Array, S: Array, z_kinds: Indices, h: Array
) -> tuple[float, float]:
    """Leaves the residual in z."""
    space.combine_into(z, z_kinds, z, h, -1.0)  # residual = z ⊟ h(x)
    return correct(kinds, mean, P, H, R, z, S)
