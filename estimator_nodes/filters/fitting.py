"""Ways to get the joint moments of a state x and a function y of it, when x is Gaussian.

Each gives them as the straight line that fits best: y = value + H (x - μ) + noise. That is the
same thing, since the mean of y is the value, Σyx = H Σ, and Σyy = H Σ Hᵀ + the noise's covariance.
In this form they fit the Kalman and information filters' equations as those stand.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, as_covariance, as_matrix, as_vector
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.model import Linearized, MotionModel, SensorModel
from estimator_nodes.filters.non_additive import NonAdditiveMotion, NonAdditiveSensor
from estimator_nodes.filters.space import Space

OnRows = Callable[[Array], Array]


class Method(ABC):
    """A way to fit a line to a model, over a belief."""

    @abstractmethod
    def fit_motion(self, belief: Gaussian, model: MotionModel, control: Any, dt: float) -> Linearized: ...

    @abstractmethod
    def fit_sensor(self, belief: Gaussian, model: SensorModel) -> Linearized: ...


class Linearization(Method):
    """The tangent at the mean, as in the extended Kalman filter."""

    def fit_motion(self, belief: Gaussian, model: MotionModel, control: Any, dt: float) -> Linearized:
        return model.linearize(belief.mean, control, dt)

    def fit_sensor(self, belief: Gaussian, model: SensorModel) -> Linearized:
        return model.linearize(belief.mean)


class Regression(Method):
    """Fits to the model's values at a set of points, and so needs no Jacobian."""

    @abstractmethod
    def fit(self, function: OnRows, belief: Gaussian, domain: Space, image: Space) -> Linearized:
        """The line's value and slope, and the covariance of what it leaves unexplained."""

    def fit_motion(self, belief: Gaussian, model: MotionModel, control: Any, dt: float) -> Linearized:
        space = model.space
        if isinstance(model, NonAdditiveMotion):
            noise = model.source(control, dt)
            return self._fit_augmented(
                lambda x, w: model.move_with_noise(x, control, dt, w), belief, noise, space, space
            )
        mean, F, misfit = self.fit(lambda states: model.move_each(states, control, dt), belief, space, space)
        return mean, F, misfit + as_covariance(model.noise_covariance(belief.mean, control, dt), len(mean))

    def fit_sensor(self, belief: Gaussian, model: SensorModel) -> Linearized:
        spaces = model.space, model.measurement_space
        if isinstance(model, NonAdditiveSensor):
            return self._fit_augmented(model.measure_with_noise, belief, model.source(), *spaces)
        expected, H, misfit = self.fit(model.measure_each, belief, *spaces)
        return expected, H, misfit + as_covariance(model.noise_covariance(belief.mean), len(expected))

    def _fit_augmented(
        self,
        function: Callable[[Array, Array], ArrayLike],
        belief: Gaussian,
        noise: Gaussian,
        domain: Space,
        image: Space,
    ) -> Linearized:
        """The noise joins the state, so that it too goes through the function itself."""
        size = len(belief.mean)
        covariance = np.zeros((size + len(noise.mean),) * 2)
        covariance[:size, :size], covariance[size:, size:] = belief.covariance, noise.covariance
        value, slope, misfit = self.fit(
            lambda rows: np.array([as_vector(function(row[:size], row[size:])) for row in rows]),
            Gaussian(np.r_[belief.mean, noise.mean], covariance),
            domain,
            image,
        )
        by_noise = slope[:, size:]
        return value, as_matrix(slope[:, :size]), misfit + by_noise @ noise.covariance @ by_noise.T


class MonteCarlo(Regression):
    """Matches the moments of random draws, which tend to the exact ones as `count` grows."""

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self.count, self.rng = count, rng

    def fit(self, function: OnRows, belief: Gaussian, domain: Space, image: Space) -> Linearized:
        draws = self.rng.standard_normal((max(self.count // 2, len(belief.mean)), len(belief.mean)))
        # Mirrored pairs have exactly the belief's mean.
        steps = np.vstack([draws, -draws]) @ linalg.cholesky(belief.covariance).T
        centre = function(as_matrix(belief.mean))[0]
        changes = image.minus(function(domain.plus(belief.mean, steps)), centre)
        shift = changes.mean(axis=0)
        slope = linalg.solve(linalg.cholesky(steps.T @ steps), steps.T @ changes).T
        misfits = changes - shift - steps @ slope.T
        return image.plus(centre, shift), as_matrix(slope), misfits.T @ misfits / len(steps)


LINEARIZATION = Linearization()
