"""The filter for Gaussian filters beyond the EKF: unscented, iterated, or both."""

from typing import Any

from estimator_nodes.core.filtering.gaussian import KalmanFilter
from estimator_nodes.filters import general, iterated
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fitting import Method
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.space import Space

_TOLERANCE = 0.01  # standard deviations


class GeneralFilter(KalmanFilter):
    def __init__(self, space: Space, method: Method, max_iterations: int) -> None:
        super().__init__(space)
        self.method, self.max_iterations = method, max_iterations

    def predict(self, belief: Gaussian, model: MotionModel, control: Any, dt: float) -> Gaussian:
        return general.predict(belief, model, control, dt, method=self.method)

    def update(
        self, belief: Gaussian, model: SensorModel, z: Array, gate: float
    ) -> tuple[Gaussian, Innovation]:
        return iterated.update(
            belief,
            model,
            z,
            gate,
            method=self.method,
            max_iterations=self.max_iterations,
            tolerance=_TOLERANCE,
        )
