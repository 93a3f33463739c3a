"""The heartbeat by which Nav2's lifecycle manager knows that a node is alive."""

import time
import uuid

from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from estimator_nodes.clock import SECOND

_TIMEOUT = 4.0  # s; told to the manager, which has a setting of its own


class Bond:
    """It lasts from an activation until either side breaks it. Raises ImportError without package `bond`."""

    def __init__(self, node: Node, period: float) -> None:
        from bond.msg import Status

        self._node = node
        self._status = Status(id=node.get_name(), heartbeat_timeout=_TIMEOUT, heartbeat_period=period)
        self._publisher = node.create_publisher(Status, "bond", 5)
        self._timer = node.create_timer(period, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._timer.cancel()
        node.create_subscription(Status, "bond", self._hear, 100, raw=True)

    def form(self) -> None:
        self._status.instance_id, self._status.active = str(uuid.uuid4()), True
        self._timer.reset()
        self._beat()

    def end(self) -> None:
        if self._status.active:
            self._timer.cancel()
            self._status.active = False
            self._beat()

    def leave(self) -> None:
        """End it, and see that the manager has heard: DDS drops what a closed publisher has yet to resend."""
        if self._status.active:
            self.end()
            self._publisher.wait_for_all_acked(Duration(seconds=1))

    def _beat(self) -> None:
        stamp = self._status.header.stamp
        stamp.sec, stamp.nanosec = divmod(time.monotonic_ns(), SECOND)
        self._publisher.publish(self._status)

    def _hear(self, data: bytes) -> None:
        # Every server in the namespace beats on this topic, so most messages are not worth decoding.
        if self._status.id.encode() in data and self._status.instance_id.encode() not in data:
            peer = deserialize_message(data, type(self._status))
            if peer.id == self._status.id and not peer.active:
                self.end()
