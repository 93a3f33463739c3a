"""ROS's own classes for the types that an engine names, and the quality of service that it asks for."""

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions

from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages.engine import Topic

_OVERRIDABLE = (QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH, QoSPolicyKind.RELIABILITY)


def find(type_name: str, user: str, monitor: Monitor) -> Any | None:
    """The class of a type such as "nav_msgs/msg/Odometry". A missing package costs one notice."""
    package, kind, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.{kind}"), name)
    except (ImportError, AttributeError):
        text = f"{user} is left out, because {type_name} is not installed; to have it, install {package}."
        monitor.inform(f"{user} left out", text)
        return None


def qos_of(topic: Topic) -> QoSProfile:
    return QoSProfile(
        depth=topic.depth,
        reliability=ReliabilityPolicy.RELIABLE if topic.reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE,
    )


def overrides(node: Node, full_topic_name: str, role: str) -> QoSOverridingOptions:
    """The policies that the user has set through `qos_overrides.TOPIC.ROLE.POLICY`."""
    prefix = f"qos_overrides.{full_topic_name}.{role}."
    return QoSOverridingOptions(
        [kind for kind in _OVERRIDABLE if node.has_parameter(prefix + kind.name.lower())]
    )


def filled(message: Any, fields: Mapping[str, Any]) -> Any:
    """Set a message's fields from nested dicts and lists."""
    for name, value in fields.items():
        if isinstance(value, Mapping):
            filled(getattr(message, name), value)
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            setattr(message, name, [filled(_new_entry(message, name), entry) for entry in value])
        else:
            setattr(message, name, value.item() if isinstance(value, np.generic) else value)
    return message


def _new_entry(message: Any, field: str) -> Any:
    entry_type = message.get_fields_and_field_types()[field].removeprefix("sequence<").removesuffix(">")
    package, name = entry_type.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)()
