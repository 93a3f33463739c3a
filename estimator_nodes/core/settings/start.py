"""How a node starts: at which pose, and at whose word."""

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


@dataclass(frozen=True)
class SavedPoseSettings:
    """Remembering the pose"""

    pose_file: str = parameter("", "A file in which the node keeps its pose, to start there next time.")
    save_pose_rate: float = parameter(
        0.5,
        "How often `pose_file` is written; 0 or less, only on exit.",
        unit="Hz",
        at_most=100.0,
        dynamic=True,
    )
    always_reset_initial_pose: bool = parameter(False, "Write `pose_file`, but never start from it.")
    initialize_at_saved_pose: bool = parameter(
        False, "Without `pose_file`, keep the pose in `saved_pose_filepath`. `set_initial_pose` wins over it."
    )
    saved_pose_filepath: str = parameter("/tmp/amcl_saved_pose", "A pose file in AMCL's own format.")


@dataclass(frozen=True)
class LifecycleSettings:
    """How a lifecycle node gets along with Nav2's manager"""

    autostart_node: bool = parameter(
        True, "Start without a lifecycle manager; one that turns up later takes over. False waits for it."
    )
    bond_heartbeat_period: float = parameter(
        0.1, "Time between heartbeats to the lifecycle manager; 0 or less sends none.", unit="s"
    )
    introspection_mode: str = parameter(
        "disabled",
        "What each service publishes about its calls, on `SERVICE/_service_event`. Humble lacks this.",
        choices=("disabled", "metadata", "contents"),
        aliases=("service_introspection_mode",),  # on Kilted
    )
