"""Whether an engine is ticked as often as it wants to be, and if not, why."""

from estimator_nodes.clock import SECOND, seconds

_ENOUGH = 0.95
_SHORTEST_WINDOW = 3 * SECOND
_FEWEST_PERIODS = 40  # so that one tick more or less does not decide


class Pace:
    def __init__(self) -> None:
        self._start: tuple[int, float] | None = None
        self._ticks = 0
        self._busy = 0.0

    def worked(self, duration: float) -> None:
        self._busy += duration

    def restart(self) -> None:
        self._start = None

    def shortfall(self, period: int, now: int, wall_time: float, simulated: bool) -> str | None:
        """Count one tick. At the end of a window with too few of them, give the warning."""
        if self._start is None or now < self._start[0]:
            self._start, self._ticks, self._busy = (now, wall_time), 0, 0.0
            return None
        self._ticks += 1
        elapsed = now - self._start[0]
        if elapsed < max(_SHORTEST_WINDOW, _FEWEST_PERIODS * period):
            return None
        wanted, achieved = SECOND / period, self._ticks / seconds(elapsed)
        mostly_busy = self._busy > 0.5 * (wall_time - self._start[1])
        self._start, self._ticks, self._busy = (now, wall_time), 0, 0.0
        if achieved >= _ENOUGH * wanted:
            return None
        cause = "computing time; lower `frequency` or the load on this computer"
        if simulated and not mostly_busy:
            cause = "too few clock ticks; publish /clock more often, or lower `frequency`"
        return f"The node runs at {achieved:.3g} Hz instead of {wanted:.3g} Hz. The cause is {cause}."
