"""An engine's messages, which wait in DDS's own queues until it asks for them.

Waking for each message would cost more than all that the engine does with it.
"""

import time
from operator import itemgetter

from rclpy.node import Node

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.nodes.inputs import Subscriber, Waiting
from estimator_nodes.nodes.node_clock import NodeClock


class Inbox:
    def __init__(self, node: Node, clock: NodeClock, engine: Engine) -> None:
        self._clock, self._engine = clock, engine
        self._inputs = [Subscriber(node, topic, engine.monitor) for topic in engine.subscriptions.values()]
        self._urgent = [each for each in self._inputs if each.topic.urgent]
        self._taken: list[Waiting] = []
        self._last_look = 0

    def has_urgent(self) -> bool:
        for each in self._urgent:
            each.take_into(self._taken)
        return bool(self._taken)

    def knows_arrivals(self) -> bool:
        return all(each.knows_arrivals for each in self._urgent)

    def now(self) -> int:
        """The engine's time, which takes no step when the system's clock does."""
        (now, step), engine = self._clock.read(), self._engine
        if step and not engine.shares_clock:
            engine.clock_offset += step
            text = f"The system's clock was stepped by {seconds(step):+.1f} s, which is no motion"
            engine.monitor.warn("clock step", f"{text}; stamps that do not follow it are corrected.")
        return now - engine.clock_offset

    def take(self) -> tuple[list[Waiting], int]:
        """All that waits, in the order of arrival, and the time. Times are the engine's."""
        waiting, self._taken = self._taken, []
        for each in self._inputs:
            each.take_into(waiting)
        offset, now = self._engine.clock_offset, self.now()
        since, self._last_look = self._last_look, now
        if not waiting or offset != self._engine.clock_offset:  # across a step, times of receipt mislead
            return [(now, *each[1:]) for each in waiting], now
        waiting.sort(key=itemgetter(0))
        if since > now:  # what came before the clock went back belongs to the old time
            old = [(since, *each[1:]) for each in waiting if each[0] < self._clock.went_back_at]
            return [*old, *_on_node_clock(waiting[len(old) :], now, now)], now
        return _on_node_clock(waiting, since or now, now), now

    def ignore_sensors(self) -> None:
        """While the node is not running. A map or a pose is sent once, but a sensor will soon say more."""
        self._last_look = 0
        for each in self._inputs:
            if not each.topic.reliable:
                each.take_into([])

    def survey(self) -> None:
        for each in self._inputs:
            each.survey()

    def close(self) -> None:
        for each in self._inputs:
            each.close()


def _on_node_clock(waiting: list[Waiting], earliest: int, now: int) -> list[Waiting]:
    """DDS stamps an arrival by the system's clock, or in some middleware not at all."""
    ahead = now - time.time_ns()
    return [
        (min(max(received + ahead, earliest), now) if received else now, topic, message_type, data)
        for received, topic, message_type, data in waiting
    ]
