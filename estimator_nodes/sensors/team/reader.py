"""The team topic: this robot's reports go out on it, and its teammates' come in."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any

from estimator_nodes.clock import nanoseconds, seconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.state import NOT_STARTED
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.messages.source_clock import TOLERANCE
from estimator_nodes.core.settings.inputs import SightingInput
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.sensors.team import packet
from estimator_nodes.sensors.team.packet import EPOCH, Report
from estimator_nodes.sensors.team.parameters import MemberSettings, TeamSettings
from estimator_nodes.sensors.team.replica import Replica
from estimator_nodes.sensors.team.update import EpochEnd, ReckoningFilter, Teamwork, keep_sightings


def connect(engine: EstimatorEngine) -> None:
    team, start = engine.settings_of(MemberSettings).team, engine.estimator.start
    if team.topic and engine.landmarks is not None:
        start.filter = ReckoningFilter(start.filter)
        engine.sighting_filters.append(partial(keep_sightings, frozenset(team.ids), engine.landmarks))
        _Radio(engine, team)


class _Radio:
    def __init__(self, engine: EstimatorEngine, settings: TeamSettings) -> None:
        self._engine, self._settings = engine, settings
        self._names = dict(zip(self._settings.ids, self._settings.members, strict=True))
        self._robot = self._own_id()
        self._refuse_shared_ids()
        # Best effort, since a resend would only hold up the newer report that repeats it.
        topic = Topic(self._settings.topic, (packet.TYPE,), reliable=False, depth=20 * len(self._names))
        engine.subscribe(topic, self._receive)
        engine.advertise(topic)
        engine.each_cycle.append(self._send)
        engine.on_reset.append(self._restart)
        engine.shares_clock = True

    def _own_id(self) -> int:
        name = self._settings.name or self._engine.name.rpartition("/")[0].lstrip("/")
        if name not in self._settings.members:
            raise InputError(
                f"{self._engine.name} is '{name}', which is not among team_members "
                f"({', '.join(self._settings.members)}); run it in one of those namespaces, or set team_name."
            )
        return self._settings.ids[self._settings.members.index(name)]

    def _refuse_shared_ids(self) -> None:
        for robot, name in self._names.items():
            if self._engine.landmarks and robot in self._engine.landmarks:
                raise InputError(
                    f"team_ids gives {name} the id {robot}, which is a landmark's too; change one."
                )

    def _restart(self) -> None:
        gate = min(source.rejection_threshold for source in self._engine.settings.inputs(SightingInput))
        replica = Replica(self._robot, nanoseconds(self._settings.history) // EPOCH, gate)
        self._teamwork = Teamwork(self._settings.topic, self._robot, self._names, replica)
        self._next_epoch = 0
        self._outbox: deque[list[Report]] = deque(maxlen=self._settings.repeats)

    def _send(self, estimate: Estimate | None, now: int) -> Iterator[Outgoing]:
        self._schedule(now)
        if not self._teamwork.unsent:
            return
        self._outbox.append(list(self._teamwork.unsent.values()))
        self._teamwork.unsent.clear()
        latest = {report.epoch: report for batch in self._outbox for report in batch}
        reports = [latest[epoch] for epoch in sorted(latest)[-packet.MAX_REPORTS :]]
        yield Outgoing(self._settings.topic, lambda: packet.encode(reports))

    def _schedule(self, now: int) -> None:
        """Queue the ends of epochs just ahead of time, so that none needs a rewind."""
        estimator = self._engine.estimator
        if estimator.state.stamp == NOT_STARTED:
            return
        last = (now + 2 * self._engine.period) // EPOCH
        for epoch in range(max(self._next_epoch, now // EPOCH + 1), last + 1):
            estimator.add(self._teamwork, EpochEnd(epoch * EPOCH))
            self._next_epoch = epoch + 1

    def _receive(self, message: Any, now: int) -> None:
        payload = message.data.tobytes()
        robot = packet.sender_of(payload)
        if robot not in self._names:
            raise UnusableMessage(
                "stranger", f"a robot with the id {robot} is not in team_ids; add it, or move it."
            )
        reports = packet.decode(payload, self._names[robot])
        if robot == self._robot:
            self._check_echo(reports, now)
        elif reports:
            self._check_clock(self._names[robot], max(report.epoch for report in reports), now)
            for report in reports:
                if self._teamwork.replica.file(report):
                    self._engine.monitor.used(self._settings.topic)

    def _check_echo(self, reports: list[Report], now: int) -> None:
        for report in reports:
            ours = self._teamwork.replica.report_of(self._robot, report.epoch)
            if (
                ours
                and report.revision == ours.revision
                and (report.estimate.mean != ours.estimate.mean).any()
            ):
                name = self._names[self._robot]
                raise UnusableMessage(
                    "namesake", f"another robot also reports as {name}; check each team_name."
                )

    def _check_clock(self, name: str, epoch: int, now: int) -> None:
        age = now - epoch * EPOCH
        if age < -TOLERANCE:
            problem = f"{name}'s report is from {seconds(-age):.1f} s in the future; synchronize the clocks."
            raise UnusableMessage(f"wrong clock on {name}", problem)
        if age > nanoseconds(self._settings.history):
            problem = (
                f"{name}'s report is {seconds(age):.1f} s old; synchronize the clocks, or raise team_history."
            )
            raise UnusableMessage(f"too late from {name}", problem)
