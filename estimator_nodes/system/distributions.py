"""All that differs between ROS 2 Humble, Jazzy, Kilted and Lyrical. The rest uses only what they share.

Each function imports rclpy for itself, since the demo comes here before it knows whether there is one.
"""

import os
from collections.abc import Callable, Iterable
from typing import Any

# What a message from Humble lacks at its end, as the bytes that say "unknown".
ADDED_SINCE_HUMBLE = {"sensor_msgs/msg/Range": bytes(4)}  # its variance


def localhost_only() -> dict[str, str]:
    """The environment variables that keep DDS on this machine."""
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1"}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def cheapest_executor() -> Any:
    try:
        from rclpy.experimental import EventsExecutor  # a tenth of the cost per message
    except ImportError:  # Humble, and Jazzy's first releases
        from rclpy.executors import SingleThreadedExecutor

        return SingleThreadedExecutor()
    return EventsExecutor()


def no_subscription_events() -> Any:
    """The `event_callbacks` with which rclpy logs no warnings of its own."""
    try:
        from rclpy.event_handler import SubscriptionEventCallbacks
    except ImportError:  # Humble
        from rclpy.qos_event import SubscriptionEventCallbacks
    return SubscriptionEventCallbacks(use_default_callbacks=False)


def before_setting_parameters(node: Any, amend: Callable[[list[Any]], list[Any]]) -> None:
    """Have new values amended before their types are checked."""
    if hasattr(node, "add_pre_set_parameters_callback"):
        node.add_pre_set_parameters_callback(amend)
    else:  # Humble, whose parameter services both end up here
        set_atomically = node.set_parameters_atomically
        node.set_parameters_atomically = lambda parameters: set_atomically(amend(parameters))


def introspect(node: Any, services: Iterable[Any], mode: str) -> None:
    """Publish the "metadata" or the "contents" of each call on the service's `_service_event` topic."""
    from rclpy.qos import qos_profile_services_default

    try:
        from rclpy.service_introspection import ServiceIntrospectionState
    except ImportError:  # Humble
        node.get_logger().warning("introspection_mode has no effect, because this ROS lacks the feature.")
        return
    state = getattr(ServiceIntrospectionState, mode.upper())
    for service in services:
        service.configure_introspection(node.get_clock(), qos_profile_services_default, state)
