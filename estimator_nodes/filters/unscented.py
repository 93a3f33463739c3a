"""The unscented Kalman filter: the generalized Gaussian filter, with moments from 2n + 1 sigma points."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import general, linalg, space
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.fitting import OnRows, Regression
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import Linearized, MotionModel, SensorModel
from estimator_nodes.filters.products import times
from estimator_nodes.filters.space import Space

_WIDEST_SIGMA = 0.5  # rad; over a wider spread, a parabola is no stand-in for a sine
_WIDEST_STEP = 1.5  # rad; a sigma point must not come round the other side


@dataclass(frozen=True)
class UnscentedTransform(Regression):
    """The points lie α √(n + κ) standard deviations out. β = 2 suits a Gaussian's fourth moment.

    Along a direction in which an angle is all but unknown, the points are drawn in, and the fit fades
    into the tangent at the mean. The variance itself is carried in full.
    """

    alpha: float = 1e-3
    kappa: float = 0.0
    beta: float = 2.0

    def fit(self, function: OnRows, belief: Gaussian, domain: Space, image: Space) -> Linearized:
        size = len(belief.mean)
        if self.alpha <= 0 or size + self.kappa <= 0:
            raise ValueError(f"Sigma points need alpha above 0 and kappa above {-size}.")
        reach = self.alpha * math.sqrt(size + self.kappa)
        points, root = _sigma_points(domain.kinds, belief.mean, belief.covariance, reach)
        return _fit(image.kinds, function(points), root, reach, self.beta - self.alpha**2)


STANDARD = UnscentedTransform()


def predict(
    belief: Gaussian,
    model: MotionModel,
    control: Any = None,
    dt: float = 1.0,
    *,
    method: UnscentedTransform = STANDARD,
) -> Gaussian:
    """The belief `dt` seconds later, from sigma points passed through the model."""
    return general.predict(belief, model, control, dt, method=method)


def update(
    belief: Gaussian,
    model: SensorModel,
    z: ArrayLike,
    gate: float = math.inf,
    *,
    method: UnscentedTransform = STANDARD,
) -> tuple[Gaussian, Innovation]:
    """As `kalman.update`, from sigma points passed through the model."""
    return general.update(belief, model, z, gate, method=method)


@kernel
def _sigma_points(kinds: Indices, mean: Array, covariance: Array, reach: float) -> tuple[Array, Array]:
    """The mean, then a step forth and a step back along each column of a root; and that root."""
    size, root = len(mean), linalg.cholesky(covariance)
    widest = min(_WIDEST_SIGMA, _WIDEST_STEP / reach)
    steps = np.zeros((2 * size + 1, size))
    for column in range(size):
        shrink = widest**2 / max(widest**2, space.squared_turn(kinds, root[:, column]))
        for row in range(column, size):
            root[row, column] *= shrink
            steps[1 + column, row] = reach * root[row, column]
            steps[1 + size + column, row] = -reach * root[row, column]
    return space.combine(kinds, steps, mean.reshape(1, -1), 1.0), root


@kernel
def _fit(kinds: Indices, values: Array, root: Array, reach: float, centre_weight: float) -> Linearized:
    """The textbook's weighted sums, regrouped by pairs of opposite points.

    A pair's difference is the slope and its sum the bend. So the centre's weight, which is near -1/α²,
    cancels exactly instead of in floating point, and the covariance stays a sum of squares.
    """
    size, changes = len(root), space.combine(kinds, values[1:], values[:1], -1.0)
    slopes, bends = np.empty((size, values.shape[1])), np.empty((size, values.shape[1]))
    shift = np.zeros(values.shape[1])
    for pair in range(size):
        for i in range(len(shift)):
            slopes[pair, i] = (changes[pair, i] - changes[size + pair, i]) / (2 * reach)
            bends[pair, i] = (changes[pair, i] + changes[size + pair, i]) / (2 * reach)
            shift[i] += bends[pair, i] / reach
    # Below this weight, the misfit could have a negative variance.
    centre_weight = max(centre_weight, -(reach**2) / size)
    misfit = times(bends.T, bends)
    for i in range(len(shift)):
        for j in range(len(shift)):
            misfit[i, j] += centre_weight * shift[i] * shift[j]
    return space.plus(kinds, values[0], shift), linalg.back_substitute(root, slopes).T.copy(), misfit
