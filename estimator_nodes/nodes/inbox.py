"""An engine's time, and its messages, which wait in DDS's own queues until it asks for them.

Waking for each message would cost more than all that the engine does with it.
"""

import time
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.nodes.inputs import Subscriber, Waiting

_SMALLEST_STEP = SECOND // 10  # NTP slews the clock for less


class NodeClock:
    """Reading the system's clock through ROS costs many times as much, so only a simulated one is read so."""

    def __init__(self, node: Node) -> None:
        self._clock = node.get_clock()
        self.on_step: Callable[[], None] = lambda: None
        """Is told whenever a simulator sets the time."""
        self.went_back_at = 0  # by the system's clock
        self._boot = time.time_ns() - time.monotonic_ns()  # only a step of the system's clock moves it
        any_jump = JumpThreshold(min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1))
        self._watch = self._clock.create_jump_callback(any_jump, post_callback=self._follow)
        self.is_simulated: bool = self._clock.ros_time_is_active

    def now(self) -> int:
        return self._clock.handle.get_now().nanoseconds if self.is_simulated else time.time_ns()

    def read(self) -> tuple[int, int]:
        """The time, and by how much the system's clock has been stepped since the last reading."""
        if self.is_simulated:
            return self.now(), 0
        before, now, after = time.monotonic_ns(), time.time_ns(), time.monotonic_ns()
        uptime = now - self._boot
        step = uptime - min(max(uptime, before), after)  # a pause between the three readings is none
        if abs(step) < _SMALLEST_STEP:
            return now, 0
        self._boot += step
        return now, step

    def close(self) -> None:
        self._watch.unregister()

    def _follow(self, jump: Any) -> None:
        self.is_simulated = self._clock.ros_time_is_active
        if jump.delta.nanoseconds < 0:
            self.went_back_at = time.time_ns()
        self.on_step()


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
