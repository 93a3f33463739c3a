"""Connects one engine to ROS: messages, requests and clock ticks in, messages and log lines out."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages.engine import Engine, Service, Topic
from estimator_nodes.errors import InputError
from estimator_nodes.nodes import interfaces
from estimator_nodes.nodes.inputs import Input
from estimator_nodes.nodes.log import Log
from estimator_nodes.nodes.outputs import Outputs
from estimator_nodes.nodes.pace import Pace
from estimator_nodes.nodes.workers import Worker

_SURVEY_PERIOD = 0.5  # s
_PATIENCE_WITH_CLOCK = 4  # surveys
_QUEUED_REQUESTS = 100


class Driver:
    """Only the worker touches the engine, so the engine needs no lock."""

    def __init__(self, node: Node, engine: Engine, worker: Worker) -> None:
        self._node, self._engine, self._worker = node, engine, worker
        self._clock = node.get_clock()
        self._log = Log(node.get_logger(), engine.monitor, worker)
        self._pace = Pace()
        self._is_active = False
        self._surveys_without_clock = 0
        self._held: dict[Topic, deque[tuple[str, bytes]]] = {}

        self._outputs = Outputs(node, engine, self._log)
        self._inputs = [
            Input(node, each, self._on_message, self._log) for each in engine.subscriptions.values()
        ]
        self._servers = [server for service in engine.services if (server := self._serve(service))]
        self._ticker = node.create_timer(seconds(engine.period), self._on_tick)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._surveyor = node.create_timer(_SURVEY_PERIOD, self._survey, clock=steady)

    def activate(self) -> None:
        self._is_active = True
        self._post("pace", 1, self._pace.restart)

    def deactivate(self) -> None:
        self._is_active = False

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        self._worker.ask(partial(self._engine.reconfigure, changes))

    def close(self) -> None:
        self.deactivate()
        self._worker.stop()
        self._guarded(self._engine.close)
        self._log.flush()
        for timer in (self._ticker, self._surveyor):
            self._node.destroy_timer(timer)
        for server in self._servers:
            self._node.destroy_service(server)
        for each in self._inputs:
            each.close()
        self._outputs.close()

    def _running_time(self) -> int:
        """The node's time, or 0 while it is inactive or its simulated clock has not started."""
        now: int = self._clock.now().nanoseconds if self._is_active else 0
        if now and self._held:
            held, self._held = self._held, {}
            for topic, messages in held.items():
                for message_type, data in messages:
                    self._deliver(topic, message_type, data, now)
        return now

    def _on_message(self, topic: Topic, message_type: str, data: bytes) -> None:
        if self._outputs.is_echo(topic.name, data):
            return
        if now := self._running_time():
            self._deliver(topic, message_type, data, now)
        elif topic.reliable:  # a map or a pose is sent once, while a sensor will soon say more
            self._held.setdefault(topic, deque(maxlen=topic.depth)).append((message_type, data))

    def _deliver(self, topic: Topic, message_type: str, data: bytes, now: int) -> None:
        self._post(topic, topic.depth, self._engine.receive, topic.name, message_type, data, now)

    def _on_tick(self) -> None:
        if now := self._running_time():
            self._post("tick", 1, self._tick, now)

    def _tick(self, now: int) -> None:
        self._outputs.send(self._engine.tick(now).messages)
        if self._node.has_parameter("frequency"):  # the others' rates are no promise to the user
            self._check_pace(now)

    def _check_pace(self, now: int) -> None:
        simulated = self._clock.ros_time_is_active
        if shortfall := self._pace.shortfall(self._engine.period, now, time.monotonic(), simulated):
            self._engine.monitor.warn("rate", shortfall)

    def _survey(self) -> None:
        for each in self._inputs:
            each.survey()
        if self._is_active and not self._running_time():
            self._miss_clock()
        self._post("log", 1, self._log.flush)

    def _miss_clock(self) -> None:
        self._surveys_without_clock += 1
        if self._surveys_without_clock == _PATIENCE_WITH_CLOCK:
            fix = "play the bag with --clock, start the simulator, or set use_sim_time to false"
            self._log.warn("no clock", f"Waiting for /clock, because use_sim_time is true; {fix}.")

    def _serve(self, service: Service) -> Any | None:
        name = self._node.resolve_service_name(service.name)
        service_class = interfaces.find(service.type, f"The service {name}", self._log)
        answer = partial(self._on_request, service)
        return service_class and self._node.create_service(service_class, service.name, answer)

    def _on_request(self, service: Service, request: Any, response: Any) -> Any:
        now = self._running_time() or self._clock.now().nanoseconds

        def answer() -> None:
            interfaces.filled(response, service.answer(request, now))

        if response.get_fields_and_field_types():
            interfaces.filled(response, service.failure)
            with suppress(InputError):  # too busy; a service can only fail by answering so
                self._worker.ask(partial(self._guarded, answer))
        else:  # there is nothing to wait for, so even a busy engine replies at once
            self._post(service.name, _QUEUED_REQUESTS, answer)
        return response

    def _post(self, kind: object, depth: int, job: Callable[..., None], *arguments: Any) -> None:
        self._worker.post(kind, depth, partial(self._guarded, job, *arguments))

    def _guarded(self, job: Callable[..., None], *arguments: Any) -> None:
        """The last resort: whatever goes wrong in one job, the robot keeps its estimator."""
        began = time.perf_counter()
        try:
            job(*arguments)
        except InputError as error:
            self._engine.monitor.warn("refused", str(error))
        except Exception as error:
            self._log.survived(error)
        duration = time.perf_counter() - began
        self._pace.worked(duration)
        self._engine.monitor.took(duration)
