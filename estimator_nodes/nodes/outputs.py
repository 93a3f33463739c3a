"""An engine's publishers. Their handles are called directly, since rclpy's wrappers cost as much again."""

import struct
from collections import deque
from collections.abc import Iterable
from typing import Any

from rclpy.node import Node

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Engine, Outgoing, Topic
from estimator_nodes.nodes import interfaces

_STAMP = struct.Struct("<iI")


class Outputs:
    def __init__(self, node: Node, engine: Engine) -> None:
        self._node, self._engine, self._monitor = node, engine, engine.monitor
        publishers = {name: self._publisher(topic) for name, topic in engine.publications.items()}
        self._publishers = {name: publisher for name, publisher in publishers.items() if publisher}
        self._handles = {name: publisher.handle for name, publisher in self._publishers.items()}
        self._latched = {name for name, topic in engine.publications.items() if topic.latched}
        self._each_cycle = [
            handle for name, handle in self._handles.items() if engine.publications[name].each_cycle
        ]
        self._sets_clock = any(wire.CLOCK in topic.types for topic in engine.publications.values())
        # DDS hands us back what we send on a topic that we also read, such as /tf. A replay does not.
        self._echoes: dict[str, deque[bytes]] = {
            name: deque(maxlen=topic.depth)
            for name, topic in engine.subscriptions.items()
            if name in self._publishers
        }

    def send(self, messages: Iterable[Outgoing]) -> None:
        for name, encode in messages:
            handle = self._handles.get(name)
            if handle and (name in self._latched or handle.get_subscription_count()):
                data = encode()
                if self._engine.clock_offset and not self._sets_clock:
                    data = _stamped_later(data, self._publishers[name].msg_type, self._engine.clock_offset)
                if name in self._echoes:
                    self._echoes[name].appendleft(data)
                handle.publish_raw(data)

    def wants_each_cycle(self) -> bool:
        return any(handle.get_subscription_count() for handle in self._each_cycle)

    def is_echo(self, topic: str, data: bytes) -> bool:
        return topic in self._echoes and data in self._echoes[topic]

    def close(self) -> None:
        while self._publishers:
            self._node.destroy_publisher(self._publishers.popitem()[1])

    def _publisher(self, topic: Topic) -> Any | None:
        name = self._node.resolve_topic_name(topic.name)
        message_class = interfaces.find(topic.types[0], name, self._monitor)
        try:
            return message_class and self._node.create_publisher(
                message_class,
                topic.name,
                interfaces.qos_of(topic),
                qos_overriding_options=interfaces.overrides(self._node, name, "publisher"),
            )
        except RuntimeError:  # DDS allows a process only one type for each topic
            cause = "a node in this process reads it as another type; correct that node's input"
            self._monitor.warn(f"{name} clash", f"{name} cannot be published as {topic.types[0]}: {cause}.")
            return None


def _stamped_later(data: bytes, message_class: Any, offset: int) -> bytes:
    """A stamp comes right after CDR's four bytes, or in our TF messages after the count of one edge."""
    place = {"header": 4, "transforms": 8}.get(next(iter(message_class.get_fields_and_field_types())))
    if place is None:
        return data
    whole, fraction = _STAMP.unpack_from(data, place)
    stamp = _STAMP.pack(*divmod(whole * SECOND + fraction + offset, SECOND))
    return data[:place] + stamp + data[place + _STAMP.size :]
