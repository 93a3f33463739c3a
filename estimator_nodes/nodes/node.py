"""A ROS node around any engine."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from rclpy.node import Node

from estimator_nodes.assembly.programs import Program
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.core.settings.loading import changed, declarations, load
from estimator_nodes.errors import InputError
from estimator_nodes.nodes import parameters
from estimator_nodes.nodes.arguments import Arguments
from estimator_nodes.nodes.driver import Driver
from estimator_nodes.nodes.inputs import PollingNode
from estimator_nodes.nodes.schedule import Schedule


class EngineNode(PollingNode):
    def __init__(self, program: Program, arguments: Arguments) -> None:
        namespace, _, name = arguments.choose_name(program.names).rpartition("/")
        Node.__init__(self, name, namespace=namespace or None)
        self.driver: Driver | None = None
        self.program = program
        self._spare: tuple[Any, Engine] | None = None
        self.follows: Sequence[EngineNode] = ()  # those in this process whose cycles come before its own
        try:
            self._set_up(arguments.meant_for(self.get_fully_qualified_name()))
        except Exception:
            self.destroy_node()
            raise

    def _set_up(self, arguments: Arguments) -> None:
        program, name = self.program, self.get_fully_qualified_name()
        self._values, self._origin = arguments.values_for(name), partial(arguments.origin, name)
        self._misaddressed = arguments.misaddressed(name)
        self.settings, notices = load(program.settings, self._values, self._origin, program.variant)
        for notice in notices:
            self.get_logger().warning(notice)
        parameters.set_ros_own(self, self._values, self._origin)
        parameters.declare(self, declarations(self.settings, program.variant), self._change)

    def load_kernels(self) -> None:
        """It says nothing and sends nothing, so a child process can do it too."""
        self.program.warm_up(self._spare_engine()[0])

    def check(self) -> None:
        """Raise an InputError if it cannot start."""
        try:
            engine = self.engine
        except InputError as error:
            raise InputError(" ".join([str(error), *self._misaddressed])) from None
        for topic in (*engine.subscriptions, *engine.publications):
            self._check_topic_name(topic)
        for notice in self._misaddressed:
            self.get_logger().error(notice)

    def open(self) -> None:
        """Offer the services that need no engine."""

    def start(self) -> None:
        self.connect().activate()

    def stop(self) -> None:
        if self.driver:
            self.driver.close()
        self.driver = None

    def connect(self) -> Driver:
        """Put a fresh engine on its topics. The first was built early, so that mistakes show at once."""
        engine, self._spare = self.engine, None
        self.driver = Driver(self, engine, self._earlier_schedules)
        return self.driver

    @property
    def engine(self) -> Engine:
        return self.driver.engine if self.driver else self._spare_engine()[1]

    def _earlier_schedules(self) -> list[Schedule]:
        return [driver.schedule for node in self.follows if (driver := node.driver)]

    def _spare_engine(self) -> tuple[Any, Engine]:
        """One that is not connected yet, after its settings. Those may change even while it is built."""
        if self._spare is None or self._spare[0] is not self.settings:
            began, settings = time.perf_counter(), self.settings
            self._spare = settings, self.program.build(settings, self.get_fully_qualified_name())
            self._spare[1].monitor.took(time.perf_counter() - began)
        return self._spare

    def _check_topic_name(self, topic: str) -> None:
        try:
            self.resolve_topic_name(topic)
        except RuntimeError:
            given = (f"{self._origin(key)}{key}" for key, value in self._values.items() if value == topic)
            fix = "use letters, digits and _ between single slashes, with no digit first"
            raise InputError(f"{next(given, 'A topic')} is '{topic}', which is no ROS name; {fix}.") from None

    def _change(self, changes: dict[str, Any]) -> None:
        settings = changed(self.settings, changes, self.program.variant)
        if self.driver:
            self.driver.reconfigure(changes)
        self.settings = settings
