"""A node's time, which is the system's or a simulator's."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node

from estimator_nodes.clock import SECOND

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
