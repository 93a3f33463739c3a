"""A subscription that suits itself to whoever publishes.

DDS delivers nothing, and says nothing, when the two sides differ in type or quality of service.
"""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.nodes import interfaces
from estimator_nodes.system import distributions

Waiting = tuple[int, str, str, bytes]
"""The time of arrival, the topic, the type and the bytes."""

_FROM_ONE_DEVICE = (wire.ODOMETRY, wire.IMU, wire.FIX)  # scans and sightings may share a topic
_UNNAMED = "_NODE_NAME_UNKNOWN_"
_PATIENCE_WITH_NAMES = 8  # surveys; DDS repeats a missed announcement after 3 s
_CLOSE_LOOK_EVERY = 10  # surveys, while the number of publishers stays the same
_BULKY = {wire.SCAN, wire.POINT_CLOUD, wire.GRID}
_LEAST_DEPTH = 400  # of the other queues: several cycles at 1 kHz


def _polled(data: bytes) -> None:
    """The callback that marks a subscription as none of the executor's business."""


class PollingNode(Node):  # type: ignore[misc]
    @property
    def subscriptions(self) -> Iterator[Any]:
        """Those that an executor is to wait on."""
        return (each for each in super().subscriptions if each.callback is not _polled)


class Subscriber:
    def __init__(self, node: Node, topic: Topic, monitor: Monitor) -> None:
        if not topic.latched and _BULKY.isdisjoint(topic.types):
            topic = topic._replace(depth=max(topic.depth, _LEAST_DEPTH))
        self._node, self.topic, self._monitor = node, topic, monitor
        self._name = node.resolve_topic_name(topic.name)
        self._type = topic.types[0] if len(topic.types) == 1 else None
        self._reliable, self._depth = topic.reliable, topic.depth
        self._durabilities = [topic.latched]
        self._subscriptions: list[Any] = []
        self._surveys = self._surveys_without_names = self._publisher_count = 0
        self.knows_arrivals = True  # Cyclone DDS gives 0, or the time at which the message is taken
        self._subscribe()

    def take_into(self, waiting: list[Waiting]) -> None:
        name, message_type, began = self.topic.name, self._type or "", time.time_ns()
        for subscription in self._subscriptions:
            take, message_class = subscription.handle.take_message, subscription.msg_type
            room = self._depth  # a flood must not keep the cycle from ever running
            while room and (taken := take(message_class, True)):
                received = taken[1]["received_timestamp"]
                self.knows_arrivals = 0 < received < began
                waiting.append((received, name, message_type, taken[0]))
                room -= 1

    def survey(self) -> None:
        """Counting the publishers costs a fraction of asking what they are."""
        before = self._publisher_count
        self._publisher_count = self._node.handle.get_count_publishers(self._name)
        self._surveys += 1
        is_time = self._surveys_without_names or self._surveys % _CLOSE_LOOK_EVERY == 0
        if self._publisher_count and (self._publisher_count != before or is_time):
            self._suit_publishers()

    def _suit_publishers(self) -> None:
        """Subscribe anew if one of them cannot be heard."""
        publishers = self._node.get_publishers_info_by_topic(self.topic.name)
        self._follow_type({publisher.topic_type for publisher in publishers})
        suitable = [each for each in publishers if each.topic_type == self._type]
        if len(suitable) > 1 and self._type in _FROM_ONE_DEVICE:
            self._name_rivals(suitable)
        offers = [each.qos_profile for each in suitable]
        if self._subscriptions:
            self._follow_reliability(offers)
            self._follow_durability(offers)

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _name_rivals(self, publishers: Sequence[Any]) -> None:
        """DDS tells of a publisher before it tells whose it is, so the names get a moment to arrive."""
        named = [each for each in publishers if each.node_name != _UNNAMED]
        self._surveys_without_names = self._surveys_without_names + 1 if len(named) < len(publishers) else 0
        if 0 < self._surveys_without_names <= _PATIENCE_WITH_NAMES:
            return
        nodes = sorted(f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in named)
        nodes += ["one with no name"] * (len(publishers) - len(named))
        problem = f"has {len(publishers)} publishers ({', '.join(nodes)}), whose messages get mixed"
        self._warn("rivals", f"{problem}; unless one was killed a moment ago, give each a topic of its own.")

    def _follow_type(self, published: set[str]) -> None:
        accepted = [name for name in self.topic.types if name in published]
        if accepted and self._type not in accepted:
            self._type = accepted[0]
            self._subscribe()
        if others := sorted(published - {self._type}):
            wanted = self._type if accepted else " or ".join(self.topic.types)
            problem = f"is published as {others[0]}, but must be {wanted}"
            self._warn("type", f"{problem}; name another topic, or change that publisher.")

    def _follow_reliability(self, offers: Sequence[Any]) -> None:
        if self._subscriptions[0].qos_profile.reliability != ReliabilityPolicy.RELIABLE:
            return
        if not any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            return
        if self._reliable:
            self._reliable = False
            self._subscribe()
        else:  # only an override can have kept the subscription reliable
            problem = "has a publisher with reliability best_effort, but qos_overrides demands reliable"
            self._warn("reliability", f"{problem}, so nothing arrives from it; remove the override.")

    def _follow_durability(self, offers: Sequence[Any]) -> None:
        """A second subscription hears the volatile publishers, while the first still gets what is latched."""
        if all(self._durabilities) and any(offer.durability == DurabilityPolicy.VOLATILE for offer in offers):
            self._durabilities.append(False)
            self._add_subscription(latched=False)
            problem = "has a publisher with durability volatile, where transient_local is expected"
            fix = "what it sent before now was missed, so have it publish again or latch"
            self._warn("durability", f"{problem}; {fix}.")

    def _subscribe(self) -> None:
        self.close()
        for latched in self._durabilities:
            self._add_subscription(latched)

    def _add_subscription(self, latched: bool) -> None:
        if not (self._type and (message_class := interfaces.find(self._type, self._name, self._monitor))):
            return
        try:
            subscription = self._node.create_subscription(
                message_class,
                self.topic.name,
                _polled,
                interfaces.qos_of(self.topic._replace(reliable=self._reliable, latched=latched)),
                event_callbacks=distributions.no_subscription_events(),
                qos_overriding_options=interfaces.overrides(self._node, self._name, "subscription"),
                raw=True,
            )
        except RuntimeError:  # DDS allows a process only one type for each topic
            self._warn("clash", f"is wanted both as {self._type} and as another type; name two topics.")
        else:
            self._subscriptions.append(subscription)
            self._depth = max(self._depth, subscription.qos_profile.depth)

    def _warn(self, policy: str, problem: str) -> None:
        self._monitor.warn(f"{self._name} {policy}", f"{self._name} {problem}")
