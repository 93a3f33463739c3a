"""An engine's publishers. Their handles are called directly, since rclpy's wrappers cost as much again."""

from collections import deque
from collections.abc import Iterable
from typing import Any

from rclpy.node import Node

from estimator_nodes.core.messages.engine import Engine, Outgoing, Topic
from estimator_nodes.nodes import interfaces
from estimator_nodes.nodes.log import Log


class Outputs:
    def __init__(self, node: Node, engine: Engine, log: Log) -> None:
        self._node, self._log = node, log
        publishers = {name: self._publisher(topic) for name, topic in engine.publications.items()}
        self._publishers = {name: publisher for name, publisher in publishers.items() if publisher}
        self._handles = {name: publisher.handle for name, publisher in self._publishers.items()}
        self._latched = {name for name, topic in engine.publications.items() if topic.latched}
        self._each_cycle = [
            handle for name, handle in self._handles.items() if engine.publications[name].each_cycle
        ]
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
        message_class = interfaces.find(topic.types[0], name, self._log)
        try:
            return message_class and self._node.create_publisher(
                message_class,
                topic.name,
                interfaces.qos_of(topic),
                qos_overriding_options=interfaces.overrides(self._node, name, "publisher"),
            )
        except RuntimeError:  # DDS allows a process only one type for each topic
            cause = "a node in this process reads it as another type; correct that node's input"
            self._log.warn(f"{name} clash", f"{name} cannot be published as {topic.types[0]}: {cause}.")
            return None
