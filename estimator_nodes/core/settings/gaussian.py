from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter


@dataclass(frozen=True)
class GaussianSettings:
    """Iteration, sigma points and hypotheses"""

    max_iterations: int | None = parameter(
        None,
        "How often an update may fit the sensor model again. By default 10 for `iekf`, and otherwise 1.",
        at_least=1,
        at_most=100,
        only=("ekf", "iekf", "ukf"),
    )
    max_hypotheses: int = parameter(
        1,
        "Above 1, a sighting that may be of several landmarks splits the belief, until later ones decide.",
        at_least=1,
        at_most=100,
        only=("ekf", "iekf", "ukf"),
    )
    alpha: float = parameter(
        0.001, "The spread of the sigma points.", at_least=1e-5, at_most=10.0, only=("ukf",)
    )
    kappa: float = parameter(
        0.0,
        "Sigma points lie alpha √(n + kappa) standard deviations out, for n variables.",
        above=-3.0,
        at_most=1e3,
        only=("ukf",),
    )
    beta: float = parameter(
        2.0,
        "Extra weight on the central point: 2 suits a Gaussian.",
        at_least=0.0,
        at_most=1e3,
        only=("ukf",),
    )
