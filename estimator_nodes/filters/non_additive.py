"""Models whose noise enters anywhere, such as an error in the control or in a scale factor."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, as_matrix, as_vector
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.model import MotionModel, SensorModel, differentiate


class NonAdditiveMotion(MotionModel):
    """x' = move_with_noise(x, u, dt, w), where w has the covariance `source_covariance`."""

    @abstractmethod
    def move_with_noise(self, state: Array, control: Any, dt: float, noise: Array) -> ArrayLike:
        """The state `dt` seconds later, if the noise takes this value."""

    @abstractmethod
    def source_covariance(self, control: Any, dt: float) -> ArrayLike:
        """W: the covariance of that noise."""

    def move(self, state: Array, control: Any, dt: float) -> ArrayLike:
        return self.move_with_noise(state, control, dt, self.source(control, dt).mean)

    def noise_covariance(self, state: Array, control: Any, dt: float) -> ArrayLike:
        """L W Lᵀ, with L the Jacobian with respect to the noise."""
        source = self.source(control, dt)
        L = differentiate(
            lambda w: self.move_with_noise(state, control, dt, w), source.mean, image=self.space
        )
        return L @ source.covariance @ L.T

    def sample(self, states: Array, control: Any, dt: float, rng: np.random.Generator) -> Array:
        pairs = zip(states, self.source(control, dt).sample(len(states), rng), strict=True)
        return np.array([as_vector(self.move_with_noise(state, control, dt, w)) for state, w in pairs])

    def source(self, control: Any, dt: float) -> Gaussian:
        return _centred(self.source_covariance(control, dt))


class NonAdditiveSensor(SensorModel):
    """z = measure_with_noise(x, v), where v has the covariance `source_covariance`."""

    @abstractmethod
    def measure_with_noise(self, state: Array, noise: Array) -> ArrayLike:
        """What the sensor would read in this state, if the noise takes this value."""

    @abstractmethod
    def source_covariance(self) -> ArrayLike:
        """V: the covariance of that noise."""

    def measure(self, state: Array) -> ArrayLike:
        return self.measure_with_noise(state, self.source().mean)

    def noise_covariance(self, state: Array) -> ArrayLike:
        """M V Mᵀ, with M the Jacobian with respect to the noise."""
        source = self.source()
        M = differentiate(
            lambda v: self.measure_with_noise(state, v), source.mean, image=self.measurement_space
        )
        return M @ source.covariance @ M.T

    def source(self) -> Gaussian:
        return _centred(self.source_covariance())


def _centred(covariance: ArrayLike) -> Gaussian:
    return Gaussian(np.zeros(len(as_matrix(covariance))), covariance)
