"""A ROS node around any engine."""

import time
from collections.abc import Callable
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
from estimator_nodes.nodes.workers import Worker


class EngineNode(Node):  # type: ignore[misc]
    def __init__(self, program: Program, arguments: Arguments) -> None:
        Node.__init__(self, arguments.choose_name(program.names))
        self.driver: Driver | None = None
        self._program = program
        name = self.get_fully_qualified_name()
        values, origin = arguments.values_for(name), partial(arguments.origin, name)
        misaddressed = arguments.misaddressed(name)

        self.settings, notices = load(program.settings, values, origin, program.variant)
        for notice in notices:
            self.get_logger().warning(notice)
        try:
            self._first_engine: Engine | None = self._build_engine()
        except InputError as error:
            raise InputError(" ".join([str(error), *misaddressed])) from None
        self._check_topic_names(self._first_engine, values, origin)
        for notice in misaddressed:
            self.get_logger().error(notice)
        parameters.set_ros_own(self, values, origin)
        parameters.declare(self, declarations(self.settings, program.variant), self._change)
        with suppress(OSError):  # with no temporary folder, kernels compile on the first messages instead
            program.warm_up(self.settings)

    def start(self) -> None:
        self.connect(Worker()).activate()

    def stop(self) -> None:
        if self.driver:
            self.driver.close()
        self.driver = None

    def connect(self, worker: Worker) -> Driver:
        """Put a fresh engine on its topics. The first was built early, so that mistakes show at once."""
        engine = self._first_engine or self._build_engine()
        self._first_engine = None
        self.driver = Driver(self, engine, worker)
        return self.driver

    def _build_engine(self) -> Engine:
        began = time.perf_counter()
        engine = self._program.build(self.settings, self.get_fully_qualified_name())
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
        settings = changed(self.settings, changes, self._program.variant)
        if self.driver:
            self.driver.reconfigure(changes)
        self.settings, self._first_engine = settings, None
