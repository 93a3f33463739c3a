"""Bases for models written as two kernels: one moves or measures a stack of states, one linearizes."""

from abc import abstractmethod
from typing import Any

from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, as_matrix, as_vector
from estimator_nodes.filters.model import Linearized, MotionModel, SensorModel


class FastMotion(MotionModel):
    @abstractmethod
    def move_each(self, states: Array, control: Any, dt: float) -> Array: ...

    @abstractmethod
    def linearize(self, state: Array, control: Any, dt: float) -> Linearized: ...

    def move(self, state: Array, control: Any, dt: float) -> Array:
        return as_vector(self.move_each(as_matrix(state), control, dt)[0])

    def jacobian(self, state: Array, control: Any, dt: float) -> Array:
        return self.linearize(as_vector(state), control, dt)[1]

    def noise_covariance(self, state: Array, control: Any, dt: float) -> Array:
        return self.linearize(as_vector(state), control, dt)[2]


class FastSensor(SensorModel):
    """Its noise is the same in every state."""

    noise: Array

    @abstractmethod
    def measure_each(self, states: Array) -> Array: ...

    @abstractmethod
    def linearize(self, state: Array) -> Linearized: ...

    def measure(self, state: Array) -> Array:
        return as_vector(self.measure_each(as_matrix(state))[0])

    def jacobian(self, state: Array) -> Array:
        return self.linearize(as_vector(state))[1]

    def noise_covariance(self, state: Array) -> Array:
        return self.noise

    def log_likelihood(self, states: Array, z: ArrayLike) -> Array:
        root = linalg.cholesky(self.noise)
        residuals = self.measurement_space.minus(z, self.measure_each(states))
        return linalg.log_peak(root) - 0.5 * linalg.squared_distances(root, residuals)
