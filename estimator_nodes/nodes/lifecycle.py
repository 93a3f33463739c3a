"""A node that Nav2's lifecycle manager can drive, and that starts by itself where there is none."""

import time
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs.msg import Transition
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from estimator_nodes.assembly.programs import Program
from estimator_nodes.clock import SECOND
from estimator_nodes.core.settings.start import LifecycleSettings
from estimator_nodes.errors import InputError
from estimator_nodes.nodes.arguments import Arguments
from estimator_nodes.nodes.driver import Driver
from estimator_nodes.nodes.footprint import release_garbage
from estimator_nodes.nodes.node import EngineNode
from estimator_nodes.system import distributions

_BOND_TIMEOUT = 4.0  # s; told to the manager, which has a setting of its own


class Bond:
    """The heartbeat that Nav2's manager expects while a node is active. Needs the package `bond`."""

    def __init__(self, node: Node, period: float) -> None:
        from bond.msg import Status

        self._node = node
        self._status = Status(id=node.get_name(), heartbeat_timeout=_BOND_TIMEOUT, heartbeat_period=period)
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


class ManagedNode(LifecycleNodeMixin, EngineNode):  # type: ignore[misc]
    def __init__(self, program: Program, arguments: Arguments) -> None:
        EngineNode.__init__(self, program, arguments)
        self._options: LifecycleSettings = self.settings.lifecycle
        self._managed = not self._options.autostart_node
        self._bond: Bond | None = None
        self._is_open = self._has_started = False

    def open(self) -> None:
        """Only once they will be answered: a manager waits for ever for services, but not for answers."""
        if self._is_open:
            return
        LifecycleNodeMixin.__init__(self)
        self._is_open, self._bond = True, self._prepare_bond()
        server = next(each for each in self.services if each.srv_name.endswith("/change_state"))
        server.callback = partial(self._on_change_state, server.callback)
        if not self._managed:
            self.trigger_configure()
            self.trigger_activate()

    def start(self) -> None:
        """The engine catches up with the transitions that were made without it."""
        self.open()
        self._has_started, (_, state) = True, self._state_machine.current_state
        if state == "active":
            self.connect().activate()
        elif state == "inactive":
            self.connect()

    def connect(self) -> Driver:
        standing = set(self.services)
        driver = super().connect()
        if self._options.introspection_mode != "disabled":
            distributions.introspect(self, set(self.services) - standing, self._options.introspection_mode)
        return driver

    def stop(self) -> None:
        if self._bond:
            self._bond.leave()
        super().stop()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            if self._has_started and not self.driver:
                self.connect()
        except InputError as error:
            self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self.driver:
            self.driver.activate()
        if self._bond and self._managed:
            self._bond.form()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self.driver:
            self.driver.deactivate()
        if self._bond:
            self._bond.end()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self._managed:
            self.stop()
            release_garbage()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.stop()
        return TransitionCallbackReturn.SUCCESS

    def _on_change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        transition = request.transition
        configures = transition.label == "configure" or transition.id == Transition.TRANSITION_CONFIGURE
        if configures and not self._managed:
            # A manager has turned up, and expects an unconfigured node. Step back, but keep the estimate.
            self.trigger_deactivate()
            self.trigger_cleanup()
        was_managed, self._managed = self._managed, True
        try:
            response = change(request, response)
        except RuntimeError:  # rclpy's answer to a transition that the present state does not have
            response.success = False
        self._managed = was_managed or configures or response.success
        return response

    def _prepare_bond(self) -> Bond | None:
        period = self._options.bond_heartbeat_period
        try:
            return Bond(self, period) if period > 0 else None
        except ImportError:
            fix = "under Nav2's lifecycle manager, install it or set the manager's bond_timeout to 0.0"
            self.get_logger().info(
                f"There is no heartbeat, because the package bond is not installed; {fix}."
            )
            return None


def node_for(program: Program, arguments: Arguments) -> EngineNode:
    return (ManagedNode if program.has_lifecycle else EngineNode)(program, arguments)
