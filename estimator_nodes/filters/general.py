"""The generalized Gaussian filter: take the joint moments of state and measurement, and condition on z.

With K = Σxy Σyy⁻¹, the mean becomes μ + K (z - μy) and the covariance Σ - K Σyx. Filters differ only
in the `method` that gets those moments: `Linearization`, `UnscentedTransform` or `MonteCarlo`.
"""

import math
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.fitting import LINEARIZATION, Method
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import Linearized, MotionModel, SensorModel


class JointMoments(NamedTuple):
    expected: Array  # μy
    covariance: Array  # Σyy
    cross_covariance: Array  # Σxy


class FittedSensor(FastSensor):
    """The straight line that stands in for a model over one belief. Any filter can update with it."""

    def __init__(self, model: SensorModel, belief: Gaussian, method: Method) -> None:
        self.space, self.measurement_space = model.space, model.measurement_space
        self.centre = belief.mean
        self.value, self.slope, self.noise = method.fit_sensor(belief, model)

    def measure_each(self, states: Array) -> Array:
        return self.measurement_space.plus(
            self.value, self.space.minus(states, self.centre).dot(self.slope.T)
        )

    def linearize(self, state: Array) -> Linearized:
        return self.value if state is self.centre else self.measure_each(state), self.slope, self.noise


def predict(
    belief: Gaussian,
    model: MotionModel,
    control: Any = None,
    dt: float = 1.0,
    *,
    method: Method = LINEARIZATION,
) -> Gaussian:
    """The belief `dt` seconds later, with the motion model fitted by `method`."""
    return kalman.moved(belief, *method.fit_motion(belief, model, control, dt))


def update(
    belief: Gaussian,
    model: SensorModel,
    z: ArrayLike,
    gate: float = math.inf,
    *,
    method: Method = LINEARIZATION,
) -> tuple[Gaussian, Innovation]:
    """As `kalman.update`, with the sensor model fitted by `method`."""
    return kalman.update(belief, FittedSensor(model, belief, method), z, gate)


def joint_moments(belief: Gaussian, model: SensorModel, method: Method = LINEARIZATION) -> JointMoments:
    """The moments from which `update` corrects."""
    expected, H, R = method.fit_sensor(belief, model)
    return JointMoments(expected, H @ belief.covariance @ H.T + R, belief.covariance @ H.T)
