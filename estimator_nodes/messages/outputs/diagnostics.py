"""`~/status` and `/diagnostics`: each second, and at once when the status changes."""

from collections.abc import Iterator
from functools import partial

from estimator_nodes.clock import SECOND
from estimator_nodes.estimators.estimate import Estimate, Status
from estimator_nodes.estimators.health import Verdict
from estimator_nodes.estimators.monitor import InputRecord, Monitor
from estimator_nodes.messages import encode, wire
from estimator_nodes.messages.encode import DiagnosticEntry
from estimator_nodes.messages.engine import Outgoing, Topic
from estimator_nodes.messages.estimator_engine import EstimatorEngine

STATUS = Topic("~/status", (wire.DIAGNOSTIC_STATUS,), latched=True, depth=1)
DIAGNOSTICS = Topic("/diagnostics", (wire.DIAGNOSTIC_ARRAY,))

_OK, _WARN, _ERROR = range(3)
_LEVELS = {Status.TRACKING: _OK, Status.LOST: _ERROR}
_NOTICE_LIFE = 10 * SECOND


def connect(engine: EstimatorEngine) -> None:
    engine.advertise(STATUS)
    engine.advertise(DIAGNOSTICS)
    engine.chores.append(_Reporter(engine).output)


class _Reporter:
    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine = engine
        self._latest: Estimate | None = None
        self._status: Status | None = None
        self._sent_at = 0

    def output(self, estimate: Estimate | None, now: int) -> tuple[Outgoing, ...]:
        verdict = self._engine.estimator.verdict
        self._latest = estimate or self._latest
        if verdict.status is self._status and 0 <= now - self._sent_at < SECOND:
            return ()
        if verdict.status is not self._status:
            self._announce(verdict)
        self._status, self._sent_at = verdict.status, now
        return (
            Outgoing(STATUS.name, partial(self._encode_status, verdict)),
            Outgoing(DIAGNOSTICS.name, partial(self._encode_diagnostics, verdict, now)),
        )

    def _encode_status(self, verdict: Verdict) -> bytes:
        return encode.status(self._summary(verdict))

    def _encode_diagnostics(self, verdict: Verdict, now: int) -> bytes:
        details = details_of(self._engine.name, self._engine.monitor, now)
        return encode.diagnostics(now, [self._summary(verdict), *details])

    def _announce(self, verdict: Verdict) -> None:
        monitor = self._engine.monitor
        text = f"Status: {verdict.status}{': ' if verdict.reason else ''}{verdict.reason}."
        if verdict.status is Status.LOST:
            monitor.error("lost", text)
        else:
            monitor.inform("status", text)

    def _summary(self, verdict: Verdict) -> DiagnosticEntry:
        values = {"reason": verdict.reason} if verdict.reason else {}
        values |= self._engine.monitor.readouts
        if self._latest:
            values |= {
                name: f"{value:.5g} ± {sigma:.2g}"
                for name, (value, sigma) in self._latest.calibrations.items()
            }
        return DiagnosticEntry(
            _LEVELS.get(verdict.status, _WARN), self._engine.name, verdict.status.value, values
        )


def details_of(name: str, monitor: Monitor, now: int) -> Iterator[DiagnosticEntry]:
    for topic, record in monitor.inputs.items():
        yield DiagnosticEntry(_OK, f"{name}: {topic}", f"{record.used} used", _counts(record))
    recent = [n for n in monitor.notices.values() if n.level != "info" and abs(now - n.last) < _NOTICE_LIFE]
    message = recent[-1].text if recent else "none"
    values = {notice.text: f"{notice.count} times" for notice in recent}
    yield DiagnosticEntry(_WARN if recent else _OK, f"{name}: warnings", message, values)


def _counts(record: InputRecord) -> dict[str, str]:
    rejected = {f"rejected: {reason}": str(count) for reason, count in record.rejected.items()}
    return {"received": str(record.received), "used": str(record.used)} | rejected
