"""How a lifecycle node gets along with Nav2's manager."""

from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter


@dataclass(frozen=True)
class LifecycleSettings:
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
