"""A node that Nav2's lifecycle manager can drive, and that starts by itself where there is none."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs.msg import Transition
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn

from estimator_nodes.assembly.programs import Program
from estimator_nodes.core.settings.start import LifecycleSettings
from estimator_nodes.errors import InputError
from estimator_nodes.nodes.arguments import Arguments
from estimator_nodes.nodes.bond import Bond
from estimator_nodes.nodes.driver import Driver
from estimator_nodes.nodes.footprint import release_garbage
from estimator_nodes.nodes.node import EngineNode
from estimator_nodes.system import distributions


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
