from dataclasses import dataclass
from typing import Any

from estimator_nodes.core.settings.declare import parameter


def _coordinate(help: str, unit: str) -> Any:
    return parameter(0.0, help, unit=unit, at_least=-1e8, at_most=1e8)


@dataclass(frozen=True)
class InitialPose:
    """The initial pose

    Used with `set_initial_pose: true`. A message on `initialpose` places the robot at any time.
    """

    x: float = _coordinate("In the world frame.", "m")
    y: float = _coordinate("In the world frame.", "m")
    z: float = _coordinate("In the world frame. A planar robot has none.", "m")
    yaw: float = _coordinate("In the world frame.", "rad")
    position_sigma: float = parameter(
        0.1, "Standard deviation of x and y.", unit="m", at_least=1e-6, at_most=1e4
    )
    yaw_sigma: float = parameter(0.05, "Standard deviation of yaw.", unit="rad", at_least=1e-6, at_most=3.2)
