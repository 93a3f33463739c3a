"""`~/status` and `/diagnostics`: each second, and at once when the status changes."""

from functools import partial

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimation.health import Verdict
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.diagnostics import DIAGNOSTICS, ERROR, OK, WARN, details_of
from estimator_nodes.core.messages.encode import DiagnosticEntry
from estimator_nodes.core.messages.engine import Outgoing, Topic

STATUS = Topic("~/status", (wire.DIAGNOSTIC_STATUS,), latched=True, depth=1)

_LEVELS = {Status.TRACKING: OK, Status.LOST: ERROR}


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
            _LEVELS.get(verdict.status, WARN), self._engine.name, verdict.status.value, values
        )
