"""A warning when slow inputs keep the estimates under a `frequency` that the user chose."""

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimator_engine import EstimatorEngine

_WINDOW = 10 * SECOND


def connect(engine: EstimatorEngine) -> None:
    if engine.settings.timing.frequency is not None:
        engine.chores.append(_RateCheck(engine).output)


class _RateCheck:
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
