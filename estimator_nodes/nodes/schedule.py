"""When an engine takes its messages, when it runs a cycle, and whether it keeps its pace."""

import threading

from estimator_nodes.clock import FOREVER, SECOND, seconds

_LONGEST_STEP = SECOND // 10  # however slow the cycle, the queues are emptied this often
_BRISK_STEP = SECOND // 29  # and an urgent input is looked at this often
_PATIENCE = 1.0  # s
_ENOUGH = 0.95
_SHORTEST_WINDOW = 3 * SECOND
_FEWEST_PERIODS = 40  # so that one tick more or less does not decide


class Schedule:
    """Cycles fall on whole periods of the clock, so those of a stack's nodes fall together."""

    def __init__(self, period: int, has_urgent_input: bool = False) -> None:
        self._period, self._step = period, _BRISK_STEP if has_urgent_input else _LONGEST_STEP
        self._last_step = self.next_step = self._next_cycle = 0
        self._unfinished = FOREVER  # the time of the first cycle that has yet to end
        self._stuck_at: int | None = None
        self._has_moved_on = threading.Condition()
        self._is_followed = False

    def has_step_due(self, now: int) -> bool:
        """A clock that has gone back counts too."""
        return not self._last_step <= now < self.next_step

    def begin_step(self, now: int) -> bool:
        """Whether it is one with a cycle."""
        if has_cycle := not self._last_step <= now < self._next_cycle:
            self._unfinished = now - now % self._period
            self._next_cycle = self._unfinished + self._period
        self._last_step, self.next_step = now, min(self._next_cycle, now + self._step)
        return has_cycle

    def skip_to(self, time: int) -> None:
        """Leave out the cycles before it."""
        if time > self._next_cycle:
            self._next_cycle = self.next_step = time + -time % self._period

    def end_cycle(self) -> None:
        self._move_on(self._next_cycle)

    def rest(self) -> None:
        """Nobody need wait for a node that is not running."""
        self._move_on(FOREVER)

    def wait_until_past(self, now: int) -> None:
        """For the nodes that come after this one. If it has got stuck, they go on without it."""
        self._is_followed = True
        with self._has_moved_on:
            if self._stuck_at != self._unfinished and not self._has_moved_on.wait_for(
                lambda: self._unfinished > now, _PATIENCE
            ):
                self._stuck_at = self._unfinished

    def _move_on(self, unfinished: int) -> None:
        self._unfinished = unfinished
        if self._is_followed:
            with self._has_moved_on:
                self._has_moved_on.notify_all()


class Pace:
    """Whether an engine is ticked as often as it wants to be, and if not, why."""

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
