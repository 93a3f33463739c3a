from dataclasses import dataclass

from estimator_nodes.settings.declare import Input, parameter


@dataclass(frozen=True)
class OdometryInput(Input):
    """Odometry"""

    queue_size: int = parameter(10, "The subscription's depth.", at_least=1, at_most=10_000)
