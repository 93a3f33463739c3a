"""Filters whose belief is one Gaussian."""

from typing import Any

import numpy as np

from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.filters import information, kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.information import Information
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.space import Space

_LEAST_VARIANCE = 1e-12  # certainty has no canonical form
_UNKNOWN_VARIANCE = 1e6  # what is published for a variable that has none


class KalmanFilter(Filter[Gaussian]):
    def start(self, prior: Gaussian) -> Gaussian:
        return prior

    def predict(self, belief: Gaussian, model: MotionModel, control: Any, dt: float) -> Gaussian:
        return kalman.predict(belief, model, control, dt)

    def update(
        self, belief: Gaussian, model: SensorModel, z: Array, gate: float
    ) -> tuple[Gaussian, Innovation]:
        return kalman.update(belief, model, z, gate)

    def moments(self, belief: Gaussian) -> Gaussian:
        return belief


class InformationFilter(Filter[Information]):
    def __init__(self, space: Space) -> None:
        super().__init__(space)
        # A singular Ω is predicted through F⁻¹, which motion with velocities in the state may not have.
        self._may_be_singular = "vx" not in space

    def start(self, prior: Gaussian) -> Information:
        floor = np.diag(np.maximum(_LEAST_VARIANCE, 1e-12 * prior.covariance.diagonal()))
        return Information.from_moments(Gaussian(prior.mean, prior.covariance + floor), self.space)

    def unknown(self, guess: Gaussian) -> Information:
        """No information on the pose. For a planar robot that calibrates nothing, Ω = 0."""
        if not self._may_be_singular:
            return self.start(guess)
        known = np.array([name not in ("x", "y", "yaw") for name in self.space.names])
        matrix = self.start(guess).matrix * np.outer(known, known)
        return Information(matrix, np.zeros(len(known)), guess.mean, self.space)

    def predict(self, belief: Information, model: MotionModel, control: Any, dt: float) -> Information:
        return information.predict(belief, model, control, dt)

    def update(
        self, belief: Information, model: SensorModel, z: Array, gate: float
    ) -> tuple[Information, Innovation]:
        return information.update(belief, model, z, gate)

    def moments(self, belief: Information) -> Gaussian:
        if not belief.is_determined and self._may_be_singular:
            belief += Information(np.eye(len(self.space)) / _UNKNOWN_VARIANCE, 0 * belief.vector, belief.mean)
        return belief.moments()
