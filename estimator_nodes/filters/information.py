"""The extended information filter, which is the information filter when the models are linear.

The belief is in canonical form: Ω = Σ⁻¹ and ξ = Ω μ. A measurement adds to both, so measurements
can be summed in any order, and Ω = 0 says exactly that nothing is known.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import kalman, linalg
from estimator_nodes.filters.compiled import Array, Indices, as_matrix, as_vector, kernel
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.products import add_product, applied
from estimator_nodes.filters.space import FLAT, Space, minus, plus


class Information:
    """The information matrix Ω and vector ξ = Ω (μ ⊟ origin).

    The origin is zero unless given. It stands in for the mean while Ω is singular, and it follows
    the mean in a space with a rotation, whose steps add only while they are small.
    """

    __slots__ = ("_offset", "_root", "is_determined", "matrix", "mean", "origin", "space", "vector")

    def __init__(
        self, matrix: ArrayLike, vector: ArrayLike, origin: ArrayLike | None = None, space: Space = FLAT
    ) -> None:
        self.matrix, self.vector, self.space = as_matrix(matrix), as_vector(vector), space
        self.origin = np.zeros(len(self.vector)) if origin is None else as_vector(origin)
        if self.matrix.shape != 2 * self.vector.shape:
            raise ValueError(
                f"A vector of shape {self.vector.shape} does not fit a matrix of {self.matrix.shape}."
            )
        self._root, self._offset, self.mean, self.is_determined = _recover_mean(
            space.kinds, self.matrix, self.vector, self.origin
        )

    @classmethod
    def unknown(cls, origin: ArrayLike, space: Space = FLAT) -> "Information":
        """Ω = 0. The origin is where nonlinear models are linearized, and carries no weight."""
        size = len(as_vector(origin))
        return cls(np.zeros((size, size)), np.zeros(size), origin, space)

    @classmethod
    def from_moments(cls, belief: Gaussian, space: Space = FLAT) -> "Information":
        """The same belief as a Gaussian's, in canonical form."""
        root = linalg.cholesky(belief.covariance)
        if not linalg.has_full_rank(root):
            raise np.linalg.LinAlgError(
                "A singular covariance is infinite information; give every variable a variance."
            )
        return _centred_on(belief.mean, linalg.inverse(root), space)

    def moments(self) -> Gaussian:
        """The mean and the covariance. Raises LinAlgError while some variable is still unknown."""
        if not self.is_determined:
            raise np.linalg.LinAlgError(
                "Ω is singular: the measurements do not yet determine every variable."
            )
        return Gaussian(self.mean, linalg.inverse(self._root))

    def __add__(self, other: "Information") -> "Information":
        """Fuse independent information."""
        # The origins are compared through the means, so that both count an angle on the same turn.
        shift = self._offset + self.space.minus(other.mean, self.mean) - other._offset
        vector = self.vector + other.vector + other.matrix @ shift
        return Information(self.matrix + other.matrix, vector, self.origin, self.space)


def predict(belief: Information, model: MotionModel, control: Any = None, dt: float = 1.0) -> Information:
    """The belief `dt` seconds later. What was unknown stays unknown."""
    mean, F, Q = model.linearize(belief.mean, control, dt)
    if belief.is_determined:
        return _centred_on(mean, _propagate(belief._root, F, Q), model.space)
    # The same (F Ω⁻¹ Fᵀ + Q)⁻¹, rearranged to invert F instead of Ω.
    backwards = np.linalg.inv(F)
    M = backwards.T @ belief.matrix @ backwards
    fading = np.linalg.inv(np.eye(len(M)) + M @ Q)
    matrix = fading @ M
    return Information((matrix + matrix.T) / 2, fading @ backwards.T @ belief.vector, mean, model.space)


def update(
    belief: Information, model: SensorModel, z: ArrayLike, gate: float = math.inf
) -> tuple[Information, Innovation]:
    """Add the measurement's information. Nothing is gated until the belief is determined."""
    expected, H, R = model.linearize(belief.mean)
    residual = minus(model.measurement_space.kinds, as_vector(z), expected)
    if belief.is_determined:
        S, distance, log_likelihood = _judge(belief._root, H, R, residual)
    else:
        S, distance, log_likelihood = np.diag(np.full(len(R), math.inf)), 0.0, -math.inf
    innovation = Innovation(residual, S, distance, log_likelihood, distance < gate)
    if not innovation.accepted:
        return belief, innovation
    matrix, vector = _add_measurement(belief.matrix, belief.vector, H, R, residual, belief._offset)
    return Information(matrix, vector, belief.origin, model.space), innovation


def contribution(model: SensorModel, z: ArrayLike, around: ArrayLike) -> Information:
    """What one measurement alone says, with the model linearized at `around`."""
    return update(Information.unknown(around, model.space), model, z)[0]


def _centred_on(mean: Array, matrix: Array, space: Space) -> Information:
    if space.rotation is None:
        return Information(matrix, matrix.dot(mean), space=space)
    return Information(matrix, np.zeros(len(mean)), mean, space)


@kernel
def _recover_mean(
    kinds: Indices, matrix: Array, vector: Array, origin: Array
) -> tuple[Array, Array, Array, bool]:
    """The root of Ω, the mean's offset from the origin, the mean, and whether Ω determines one."""
    root = linalg.cholesky(matrix)
    determined = linalg.has_full_rank(root)
    offset = linalg.solve(root, vector.reshape(-1, 1)).ravel() if determined else np.zeros(len(vector))
    return root, offset, plus(kinds, origin, offset), determined


@kernel
def _propagate(root: Array, F: Array, Q: Array) -> Array:
    P = linalg.inverse(root)
    kalman.propagate(P, F, Q)
    return linalg.inverse(linalg.cholesky(P))


@kernel
def _judge(root: Array, H: Array, R: Array, residual: Array) -> tuple[Array, float, float]:
    spread, S = linalg.whiten(root, H.T.copy()).T, R.copy()
    add_product(S, 1.0, spread, spread, True)
    distance, log_likelihood = linalg.score(linalg.cholesky(S), residual)
    return S, distance, log_likelihood


@kernel
def _add_measurement(
    matrix: Array, vector: Array, H: Array, R: Array, residual: Array, offset: Array
) -> tuple[Array, Array]:
    """Ω + Hᵀ R⁻¹ H and ξ + Hᵀ R⁻¹ (z - h(μ) + H μ)."""
    weighted, matrix = linalg.solve(linalg.cholesky(R), H).T, matrix.copy()
    add_product(matrix, 1.0, weighted, H.T, True)
    return matrix, vector + applied(weighted, residual + applied(H, offset))
