"""What a filter asks of a model.

A model needs only its function and its noise. Everything else has a default that is right but slow
(numerical Jacobians, Python loops), for a model to override once speed matters.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, as_covariance, as_matrix, as_vector
from estimator_nodes.filters.space import FLAT, Space

Linearized = tuple[Array, Array, Array]
"""A function's value, its Jacobian, and the covariance of the noise on that value."""

_STEP = 1e-5  # balances rounding against truncation in a central difference


def differentiate(
    function: Callable[[Array], ArrayLike], point: Array, domain: Space = FLAT, image: Space = FLAT
) -> Array:
    """The Jacobian by central differences, taken through ⊞ and ⊟."""
    columns = [
        image.minus(function(domain.plus(point, step)), function(domain.plus(point, -step)))
        for step in _STEP * np.eye(len(point))
    ]
    return np.column_stack(columns) / (2 * _STEP)


class MotionModel(ABC):
    """x' = move(x, u, dt) ⊞ w, where w has the covariance `noise_covariance`."""

    space: Space = FLAT

    @abstractmethod
    def move(self, state: Array, control: Any, dt: float) -> ArrayLike:
        """The state `dt` seconds later, without noise."""

    @abstractmethod
    def noise_covariance(self, state: Array, control: Any, dt: float) -> ArrayLike:
        """Q: the covariance of the noise that this step adds."""

    def jacobian(self, state: Array, control: Any, dt: float) -> ArrayLike:
        """F: the derivative of `move` by the state. Unless you define it, it is found numerically."""
        return differentiate(lambda point: self.move(point, control, dt), state, self.space, self.space)

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        return (
            as_vector(self.move(state, control, dt)),
            as_matrix(self.jacobian(state, control, dt)),
            as_covariance(self.noise_covariance(state, control, dt), len(state)),
        )

    def move_each(self, states: Array, control: Any, dt: float) -> Array:
        """`move` for each row. Define it with NumPy to speed up particles and histograms."""
        return np.array([as_vector(self.move(state, control, dt)) for state in states])

    def noise_roots(self, states: Array, control: Any, dt: float) -> Array:
        """For each row, L with L Lᵀ the noise's covariance."""
        noises = (as_covariance(self.noise_covariance(state, control, dt), len(state)) for state in states)
        return np.array([linalg.cholesky(noise) for noise in noises])

    def sample(self, states: Array, control: Any, dt: float, rng: np.random.Generator) -> Array:
        """Draw one successor for each row."""
        roots = self.noise_roots(states, control, dt)
        noises = np.einsum("nij,nj->ni", roots, rng.standard_normal(states.shape))
        return self.space.plus(self.move_each(states, control, dt), noises)


class SensorModel(ABC):
    """z = measure(x) ⊞ v, where v has the covariance `noise_covariance`."""

    space: Space = FLAT
    measurement_space: Space = FLAT

    @abstractmethod
    def measure(self, state: Array) -> ArrayLike:
        """What the sensor would read in this state, without noise."""

    @abstractmethod
    def noise_covariance(self, state: Array) -> ArrayLike:
        """R: the covariance of a measurement's noise."""

    def jacobian(self, state: Array) -> ArrayLike:
        """H: the derivative of `measure` by the state. Unless you define it, it is found numerically."""
        return differentiate(self.measure, state, self.space, self.measurement_space)

    def linearize(self, state: Array) -> Linearized:
        expected = as_vector(self.measure(state))
        noise = as_covariance(self.noise_covariance(state), len(expected))
        return expected, as_matrix(self.jacobian(state)), noise

    def measure_each(self, states: Array) -> Array:
        """`measure` for each row. Define it with NumPy to speed up particles and histograms."""
        return np.array([as_vector(self.measure(state)) for state in states])

    def log_likelihood(self, states: Array, z: ArrayLike) -> Array:
        """log p(z | x) for each row."""
        residuals = self.measurement_space.minus(z, self.measure_each(states))
        noises = (as_covariance(self.noise_covariance(state), residuals.shape[1]) for state in states)
        roots = map(linalg.cholesky, noises)
        return np.array([linalg.score(*pair)[1] for pair in zip(roots, residuals, strict=True)])
