"""The unscented information filter: the UKF's moments, in canonical form.

Sigma points need a covariance. While Ω is singular there is none, so the models' tangents serve.
"""

import math
from typing import Any

from numpy.typing import ArrayLike

from estimator_nodes.filters import general, information
from estimator_nodes.filters.fitting import Method
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.general import FittedSensor
from estimator_nodes.filters.information import Information
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.unscented import STANDARD


def predict(
    belief: Information,
    model: MotionModel,
    control: Any = None,
    dt: float = 1.0,
    *,
    method: Method = STANDARD,
) -> Information:
    """As `information.predict`, with the motion model fitted by `method`."""
    if not belief.is_determined:
        return information.predict(belief, model, control, dt)
    moved = general.predict(belief.moments(), model, control, dt, method=method)
    return Information.from_moments(moved, model.space)


def update(
    belief: Information,
    model: SensorModel,
    z: ArrayLike,
    gate: float = math.inf,
    *,
    method: Method = STANDARD,
) -> tuple[Information, Innovation]:
    """As `information.update`, with the sensor model fitted by `method`."""
    fitted = FittedSensor(model, belief.moments(), method) if belief.is_determined else model
    return information.update(belief, fitted, z, gate)
