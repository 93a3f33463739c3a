"""Whether an engine is ticked as often as it wants to be, and if not, why."""

from estimator_nodes.clock import SECOND, seconds

_ENOUGH = 0.95
_SHORTEST_WINDOW = 3 * SECOND
_FEWEST_PERIODS = 40  # so that one tick more or less does not decide


class Pace:
    def __init__(self, period: int) -> None:
        self._period = period
        self._start: int | None = None
        self._ticks = 0
        self.clock_steps = 0  # of a simulated clock

    def restart(self, now: int | None = None) -> None:
        self._start, self._ticks, self.clock_steps = now, 0, 0

    def shortfall(self, now: int) -> str | None:
        """Count one tick. At the end of a window with too few of them, give the warning."""
        if self._start is None or now < self._start:
            self.restart(now)
            return None
        self._ticks += 1
        elapsed = now - self._start
        if elapsed < _SHORTEST_WINDOW or elapsed < _FEWEST_PERIODS * self._period:
            return None
        ticks, clock_steps, enough = self._ticks, self.clock_steps, _ENOUGH * elapsed / self._period
        self.restart(now)
        if ticks >= enough:
            return None
        cause = "computing time; lower `frequency` or the load on this computer"
        if 0 < clock_steps < min(enough, 2 * ticks):
            cause = "too few clock ticks; publish /clock more often, or lower `frequency`"
        rates = f"{ticks / seconds(elapsed):.3g} Hz instead of {SECOND / self._period:.3g} Hz"
        return f"The node runs at {rates}. The cause is {cause}."
