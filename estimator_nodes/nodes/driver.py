"""Connects one engine to ROS: messages, requests and clock ticks in, messages and log lines out."""

import time
import traceback
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages.engine import Engine, Service
from estimator_nodes.errors import InputError
from estimator_nodes.nodes import interfaces
from estimator_nodes.nodes.inbox import Inbox, NodeClock
from estimator_nodes.nodes.outputs import Outputs
from estimator_nodes.nodes.schedule import Pace, Schedule
from estimator_nodes.nodes.worker import Worker

_SURVEY_PERIOD = 0.5  # s
_PATIENCE_WITH_CLOCK = 4  # surveys
_EARLIEST = 0.8  # of the usual gap between two messages


class Driver:
    """Its worker wakes once a cycle, and does all that is due. The executor only brings it requests."""

    def __init__(self, node: Node, engine: Engine, earlier: Callable[[], Sequence[Schedule]]) -> None:
        """`earlier` gives the schedules of the nodes in this process whose cycles come first."""
        self._node, self.engine, self._earlier = node, engine, earlier
        self._clock = NodeClock(node)
        self._monitor = engine.monitor
        self._urgent = [topic.name for topic in engine.subscriptions.values() if topic.urgent]
        self.schedule = Schedule(engine.period, bool(self._urgent))
        self._pace, self._last_tick = Pace(engine.period), 0
        self._has_frequency = node.has_parameter("frequency")  # other nodes' rates are no promise to the user
        self._is_active = False
        self._next_survey = 0.0
        self._surveys_without_clock = 0

        self._outputs = Outputs(node, engine)
        self._inbox = Inbox(node, self._clock, engine)
        self._servers = [server for service in engine.services if (server := self._serve(service))]
        self._worker = Worker(self._turn)
        self._clock.on_step = self._on_simulated_time
        self._worker.start()

    def activate(self) -> None:
        self._is_active = True
        self._worker.post(self._pace.restart)

    def deactivate(self) -> None:
        self._is_active = False

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        self._worker.ask(partial(self.engine.reconfigure, changes))

    def close(self) -> None:
        self.deactivate()
        self._clock.close()
        self._worker.stop()
        self.schedule.rest()
        self._guarded(self.engine.close)
        self._write_log()
        for server in self._servers:
            self._node.destroy_service(server)
        self._inbox.close()
        self._outputs.close()

    def _running_time(self) -> int:
        """The node's time, or 0 while it is inactive or its simulated clock has not started."""
        return self._clock.now() if self._is_active else 0

    def _on_simulated_time(self) -> None:
        self._pace.clock_steps += 1
        if (now := self._running_time()) and self.schedule.has_step_due(now):
            self._worker.wake()

    def _turn(self) -> float:
        """Do what is due, and say how many seconds remain until more is."""
        if (now := self._running_time()) and self.schedule.has_step_due(now):
            self._guarded(self._step, now)
            self.schedule.end_cycle()
        if time.monotonic() >= self._next_survey:
            self._guarded(self._survey)
        if now and not self._clock.is_simulated:  # the next survey can share a step's wake-up
            return min(max(seconds(self.schedule.next_step - time.time_ns()), 0.0), _SURVEY_PERIOD)
        return max(self._next_survey - time.monotonic(), 0.0)

    def _step(self, now: int) -> None:
        has_cycle, engine_time = self.schedule.begin_step(now), now - self.engine.clock_offset
        may_rest = 0 <= now - self._last_tick < self.engine.longest_rest
        is_wanted = has_cycle and (not may_rest or self._outputs.wants_each_cycle())
        if is_wanted or not has_cycle or self.engine.has_urgent_work() or self._inbox.has_urgent():
            for schedule in self._earlier():
                schedule.wait_until_past(now)
            engine_time = self._deliver()
            now = engine_time + self.engine.clock_offset
            if is_wanted or self.engine.is_urgent_work_due(engine_time):
                self._last_tick = now
                self._outputs.send(self.engine.tick(engine_time).messages)
        if may_rest and has_cycle and not is_wanted:
            self._rest()
        elif has_cycle and self._has_frequency and (shortfall := self._pace.shortfall(engine_time)):
            self._monitor.warn("rate", shortfall)

    def _rest(self) -> None:
        """Sleep through the cycles that end before an urgent message is likely to come."""
        self._pace.restart()
        if self._inbox.knows_arrivals() and not self.engine.has_urgent_work():
            records = (self._monitor.inputs[topic] for topic in self._urgent)
            expected = min((each.last_received or 0) + round(_EARLIEST * each.usual_gap) for each in records)
            latest = self._last_tick + self.engine.longest_rest
            self.schedule.skip_to(min(expected + self.engine.clock_offset, latest))

    def _deliver(self) -> int:
        """Hand the engine all that waits, and give its time."""
        waiting, now = self._inbox.take()
        for arrival, topic, message_type, data in waiting:
            if not self._outputs.is_echo(topic, data):
                try:
                    self.engine.receive(topic, message_type, data, arrival)
                except Exception as error:  # the other messages are still good
                    self._survived(error)
        return now

    def _survey(self) -> None:
        self._next_survey = time.monotonic() + _SURVEY_PERIOD
        self._inbox.survey()
        if not self._running_time():
            self._idle()
        elif self._clock.is_simulated:  # it may stand still
            self._deliver()
        self._write_log()

    def _idle(self) -> None:
        self.schedule.rest()
        self._inbox.ignore_sensors()
        self._surveys_without_clock += self._is_active
        if self._is_active and self._surveys_without_clock == _PATIENCE_WITH_CLOCK:
            fix = "play the bag with --clock, start the simulator, or set use_sim_time to false"
            self._monitor.warn("no clock", f"Waiting for /clock, because use_sim_time is true; {fix}.")

    def _serve(self, service: Service) -> Any | None:
        name = self._node.resolve_service_name(service.name)
        service_class = interfaces.find(service.type, f"The service {name}", self._monitor)
        # Weakly, since an executor holds on to a destroyed service, and would keep the whole engine.
        answer = partial(Driver._on_request, weakref.proxy(self), service.name)
        return service_class and self._node.create_service(service_class, service.name, answer)

    def _on_request(self, name: str, request: Any, response: Any) -> Any:
        service = next(each for each in self.engine.services if each.name == name)

        def answer() -> None:
            now = self._deliver() if self._running_time() else self._inbox.now()
            interfaces.filled(response, service.answer(request, now))

        if response.get_fields_and_field_types():
            interfaces.filled(response, service.failure)
            with suppress(InputError):  # too busy; a service can only fail by answering so
                self._worker.ask(partial(self._guarded, answer))
        else:  # there is nothing to wait for, so even a busy engine replies at once
            self._worker.post(partial(self._guarded, answer))
        return response

    def _guarded(self, job: Callable[..., object], *arguments: Any) -> None:
        """The last resort: whatever goes wrong in one job, the robot keeps its estimator."""
        began = time.perf_counter()
        try:
            job(*arguments)
        except Exception as error:
            self._survived(error)
        self._monitor.took(time.perf_counter() - began)

    def _survived(self, error: Exception) -> None:
        """Report a refusal, or else a bug of ours."""
        if isinstance(error, InputError):
            return self._monitor.warn("refused", str(error))
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        text = f"Carrying on after {error!r} at {place}. This is a bug in estimator_nodes; please report it."
        return self._monitor.warn(f"bug at {place}", text)

    def _write_log(self) -> None:
        for notice in self._monitor.take_log():
            text = notice.text if notice.count == 1 else f"{notice.text} ({notice.count} times)"
            # rclpy ties each line of code to one severity, so these cannot be one call.
            if notice.level == "error":
                self._node.get_logger().error(text)
            elif notice.level == "warning":
                self._node.get_logger().warning(text)
            else:
                self._node.get_logger().info(notice.text)
