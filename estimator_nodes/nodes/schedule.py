"""When an engine takes its messages, and when it runs a cycle."""

import threading

from estimator_nodes.clock import FOREVER, SECOND

_LONGEST_STEP = SECOND // 10  # however slow the cycle, the queues are emptied this often
_BRISK_STEP = SECOND // 29  # and an urgent input is looked at this often
_PATIENCE = 1.0  # s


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
