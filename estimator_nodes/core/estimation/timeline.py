"""Readings in the order of their stamps, whatever the order of their arrival."""

import heapq
import itertools
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.estimation.sensor import Sensor, Stamped
from estimator_nodes.core.estimation.state import Alarm, State

MAX_QUEUED = 10_000
MAX_REMEMBERED = 10_000
_SLOT = SECOND // 4  # an alarm goes back to the start of one


class _Event(NamedTuple):
    stamp: int
    order: int
    topic: str
    arrival: int  # unique, so that comparisons end here
    sensor: Sensor[Any]
    reading: Any
    monitor: Monitor


class Timeline:
    """Applies readings to a state. For a late one it rewinds, and applies the later ones again.

    With no history to rewind through, a late reading corrects the present instead.
    For an alarm it goes back by `reach`, so that hypotheses set out from before the trouble began.
    `review` is run after each reading. `settle` is given each state in turn, once nothing can undo it.
    """

    def __init__(
        self,
        state: State,
        history: int,
        reach: int,
        coast_limit: int,
        review: Callable[[State], None],
        settle: Callable[[State], None],
    ) -> None:
        self.state, self._reach, self._review, self._settle = state, reach, review, settle
        self._monitor, self._muted = state.monitor, Monitor()
        self._history, self._coast_limit = history, coast_limit
        self._queue: list[_Event] = []
        self._past: deque[tuple[_Event, State]] = deque()  # each with the state just before it
        self._before_alarms: list[list[tuple[_Event, State]]] = []  # the past, as it was at each
        self._forgotten_until = -1
        self.keeps_all = history > 0
        """Or else only the first state of each slot, which is much kinder to the processor's caches."""
        self._arrivals = itertools.count()

    def add(self, sensor: Sensor[Any], reading: Stamped) -> None:
        stamp = reading.stamp
        if stamp < self._forgotten_until:
            if not sensor.never_too_late:
                return self._drop_late(sensor.topic, stamp)
            stamp = self.state.stamp
        if len(self._queue) >= MAX_QUEUED:
            explanation = f"{MAX_QUEUED} readings are already waiting; check that the clock is running."
            return self._monitor.dropped(sensor.topic, "queue full", explanation)
        event = _Event(
            stamp, sensor.order, sensor.topic, next(self._arrivals), sensor, reading, self._monitor
        )
        heapq.heappush(self._queue, event)
        return None

    def run_until(self, limit: int) -> None:
        while self._queue and self._queue[0].stamp <= limit:
            event = heapq.heappop(self._queue)
            if self._history and self._past and self._past[-1][0] > event:
                self._undo_until(event)
            self._apply(event)
        if self._past:
            self._forget_old()

    def state_at(self, stamp: int) -> State:
        """A prediction that leaves the state itself ready for readings from before then."""
        if stamp <= self.state.stamp:
            return self.state
        ahead = self.state.copy()
        ahead.advance(stamp, self._coast_limit)
        return ahead

    def unsettled(self, until: int) -> list[State]:
        """The states that `settle` has not had, and a prediction from the last."""
        ahead = self.state.copy()
        ahead.advance(until, self._coast_limit)
        return [*(state for _, state in self._past), self.state, ahead]

    def _undo_until(self, late: _Event) -> None:
        """An alarm is undone with all that it changed, so the result is that of punctual readings."""
        oldest, undone = self._past[0][0], []
        while self._past and self._past[-1][0] > late:
            undone.append(self._past.pop())
        if kept := [index for index, past in enumerate(self._before_alarms) if past[-1][0] > late][:1]:
            past = self._before_alarms[kept[0]]
            self._past = deque(entry for entry in past if oldest[:4] <= entry[0][:4] < late[:4])
            self.state = past[sum(event < late for event, _ in past)][1]
            del self._before_alarms[kept[0] :]
        else:
            self.state = undone[-1][1]
        for event, _ in undone:
            heapq.heappush(self._queue, event._replace(monitor=self._muted))  # it has been counted once

    def _apply(self, event: _Event) -> None:
        before = self.state
        self.state = state = before.copy()
        state.monitor = event.monitor
        state.advance(event.stamp, self._coast_limit)
        event.sensor.fuse(state, event.reading)
        state.belief = state.filter.settle(state.belief)
        self._review(state)
        if not (self._history or self._reach):
            return self._settle(before)
        is_needed = (
            self.keeps_all or not self._past or self._past[-1][0].stamp // _SLOT < event.stamp // _SLOT
        )
        self._past.append((event, before if is_needed else self._past[-1][1]))
        if state.alarm and not (before.alarm and before.alarm.suspects >= state.alarm.suspects):
            self._go_over_again(state.alarm, (state.stamp - self._reach) // _SLOT * _SLOT)
        return None

    def _go_over_again(self, alarm: Alarm, since: int) -> None:
        events = []
        if self._history:
            self._before_alarms.append(list(self._past))
        while self._past and (self._past[-1][0].stamp >= since or self._past[-1][1] is self.state):
            event, self.state = self._past.pop()
            events.append(event._replace(monitor=self._muted))
        self.state = replace(self.state, alarm=alarm)
        for event in reversed(events):
            self._apply(event)

    def _forget_old(self) -> None:
        undoable = self.state.stamp - self._history
        oldest = undoable - (self._reach and self._reach + 2 * _SLOT)
        while self._past and (self._past[0][0].stamp < oldest or len(self._past) > MAX_REMEMBERED):
            event, before = self._past.popleft()
            self._forgotten_until = max(self._forgotten_until, event.stamp if self._history else -1)
            self._settle(before)
        if self._before_alarms and self._before_alarms[0][-1][0].stamp < undoable:
            del self._before_alarms[0]
        if self._history and self._reach:
            self._forgotten_until = max(self._forgotten_until, undoable)

    def _drop_late(self, topic: str, stamp: int) -> None:
        self._monitor.dropped(
            topic,
            "too late",
            f"a message {seconds(self.state.stamp - stamp):.2f} s old was dropped; to use such messages, "
            f"raise history_length from {seconds(self._history):g} s.",
        )
