"""Linear models. With these, the extended filters are the plain Kalman and information filters."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, as_matrix, as_vector
from estimator_nodes.filters.fast_model import FastMotion, FastSensor
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.space import FLAT, Space


class LinearMotion(FastMotion):
    """x' = A x + B u + w for one step, whatever its length."""

    def __init__(
        self,
        transition: ArrayLike,
        noise: ArrayLike,
        control_matrix: ArrayLike | None = None,
        space: Space = FLAT,
    ) -> None:
        self.transition, self.noise = as_matrix(transition), as_matrix(noise)
        self.control_matrix = None if control_matrix is None else as_matrix(control_matrix)
        self.space = space

    def move_each(self, states: Array, control: Any, dt: float) -> Array:
        moved: Array = states.dot(self.transition.T)
        if self.control_matrix is not None:
            moved += self.control_matrix @ as_vector(control)
        return moved

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        return self.move_each(state, control, dt), self.transition, self.noise

    def sample(self, states: Array, control: Any, dt: float, rng: np.random.Generator) -> Array:
        noises = Gaussian(np.zeros(len(self.noise)), self.noise).sample(len(states), rng)
        return self.space.plus(self.move_each(states, control, dt), noises)


class LinearSensor(FastSensor):
    """z = C x + v."""

    def __init__(
        self, observation: ArrayLike, noise: ArrayLike, space: Space = FLAT, measurement_space: Space = FLAT
    ) -> None:
        self.observation, self.noise = as_matrix(observation), as_matrix(noise)
        self.space, self.measurement_space = space, measurement_space

    def measure_each(self, states: Array) -> Array:
        expected: Array = states.dot(self.observation.T)
        return expected

    def linearize(self, state: Array) -> Linearized:
        return self.measure_each(state), self.observation, self.noise
