"""`~/status` and `/diagnostics`: each second, and at once when the status changes."""

from functools import partial

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimation.health import Verdict
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.diagnostics import DIAGNOSTICS, ERROR, OK, WARN, details_of
from estimator_nodes.core.messages.encode import DiagnosticEntry
from estimator_nodes.core.messages.engine import Outgoing, Topic

STATUS = Topic("~/status", (wire.DIAGNOSTIC_STATUS,), latched=True, depth=1)

_LEVELS = {Status.TRACKING: OK, Status.LOST: ERROR}
_WINDOW = 10 * SECOND  # over which the rate is judged


def connect(engine: EstimatorEngine) -> None:
    engine.advertise(STATUS)
    engine.advertise(DIAGNOSTICS)
    engine.each_cycle.append(_Reporter(engine).output)
    if engine.settings.timing.frequency is not None:
        engine.each_cycle.append(_RateCheck(engine).output)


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
            Outgoing(STATUS.name, lambda: encode.status(self._summary(verdict))),
            Outgoing(DIAGNOSTICS.name, partial(self._encode_diagnostics, verdict, now)),
        )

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


class _RateCheck:
    """Warns when slow inputs keep the estimates under a `frequency` that the user chose."""

    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine = engine
        self._since = self._cycles = self._estimates = 0

    def output(self, estimate: Estimate | None, now: int) -> tuple[()]:
        elapsed = now - self._since
        # An outage, and a clock that goes back, have warnings of their own.
        is_unbroken = elapsed >= 0 and self._engine.estimator.verdict.status is Status.TRACKING
        if is_unbroken and elapsed >= _WINDOW:
            self._judge(seconds(elapsed))
        if not is_unbroken or elapsed >= _WINDOW:
            self._since, self._cycles, self._estimates = now, 0, 0
        self._cycles += 1
        self._estimates += estimate is not None
        return ()

    def _judge(self, elapsed: float) -> None:
        timing = self._engine.settings.timing
        cycles = min(self._cycles, elapsed / seconds(timing.period))  # a scan may have set off more
        if self._estimates + 1 < 0.95 * cycles:  # one may fall just outside the window
            self._engine.monitor.warn(
                "slow inputs",
                f"Estimates go out at {self._estimates / elapsed:.1f} Hz, not the {timing.frequency:g} Hz of "
                "frequency, because the inputs are slower; lower frequency, or set predict_to_current_time.",
            )
