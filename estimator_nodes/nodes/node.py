"""A ROS node around any engine."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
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
from estimator_nodes.nodes.footprint import compiled_elsewhere
from estimator_nodes.nodes.inputs import PollingNode
from estimator_nodes.nodes.schedule import Schedule


class EngineNode(PollingNode):
    def __init__(self, program: Program, arguments: Arguments) -> None:
        namespace, _, name = arguments.choose_name(program.names).rpartition("/")
        Node.__init__(self, name, namespace=namespace or None)
        self.driver: Driver | None = None
        self.program = program
        self.follows: Sequence[EngineNode] = ()  # those in this process whose cycles come before its own
        try:
            self._set_up(arguments.meant_for(self.get_fully_qualified_name()))
        except Exception:
            self.destroy_node()
            raise

    def _set_up(self, arguments: Arguments) -> None:
        program, name = self.program, self.get_fully_qualified_name()
        values, origin = arguments.values_for(name), partial(arguments.origin, name)
        misaddressed = arguments.misaddressed(name)

        self.settings, notices = load(program.settings, values, origin, program.variant)
        for notice in notices:
            self.get_logger().warning(notice)
        try:
            self._first_engine: Engine | None = compiled_elsewhere(self._build_engine)
        except InputError as error:
            raise InputError(" ".join([str(error), *misaddressed])) from None
        self._check_topic_names(self._first_engine, values, origin)
        for notice in misaddressed:
            self.get_logger().error(notice)
        parameters.set_ros_own(self, values, origin)
        parameters.declare(self, declarations(self.settings, program.variant), self._change)
        with suppress(OSError):  # with no temporary folder, kernels compile on the first messages instead
            compiled_elsewhere(partial(program.warm_up, self.settings))

    def start(self) -> None:
        self.connect().activate()

    def stop(self) -> None:
        if self.driver:
            self.driver.close()
        self.driver = None

    def connect(self) -> Driver:
        """Put a fresh engine on its topics. The first was built early, so that mistakes show at once."""
        engine, self._first_engine = self.engine, None
        self.driver = Driver(self, engine, self._earlier_schedules)
        return self.driver

    @property
    def engine(self) -> Engine:
        return self.driver.engine if self.driver else self._first_engine or self._build_engine()

    def _earlier_schedules(self) -> list[Schedule]:
        return [driver.schedule for node in self.follows if (driver := node.driver)]

    def _build_engine(self) -> Engine:
        began = time.perf_counter()
        engine = self.program.build(self.settings, self.get_fully_qualified_name())
        engine.monitor.took(time.perf_counter() - began)
        return engine

    def _check_topic_names(
        self, engine: Engine, values: dict[str, Any], origin: Callable[[str], str]
    ) -> None:
        for topic in (*engine.subscriptions, *engine.publications):
            try:
                self.resolve_topic_name(topic)
            except RuntimeError:
                given = (f"{origin(key)}{key}" for key, value in values.items() if value == topic)
                fix = "use letters, digits and _ between single slashes, with no digit first"
                raise InputError(
                    f"{next(given, 'A topic')} is '{topic}', which is no ROS name; {fix}."
                ) from None

    def _change(self, changes: dict[str, Any]) -> None:
        settings = changed(self.settings, changes, self.program.variant)
        if self.driver:
            self.driver.reconfigure(changes)
        self.settings, self._first_engine = settings, None
