"""Readings in, estimates out."""

import heapq
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimation.health import HEALTHY, Verdict, Watchdog
from estimator_nodes.core.estimation.sensor import Order, Sensor, Stamped
from estimator_nodes.core.estimation.state import NOT_STARTED, State
from estimator_nodes.core.estimation.timeline import MAX_QUEUED, Timeline
from estimator_nodes.core.settings.timing import TimingSettings
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.transform import Transform

_SHORTEST_STEP = 10_000  # ns; closer stamps look equal to tools that hold them as floats
_LARGEST = 1e10  # no sensor gives more, and squares of squares stay finite
_DOUBTFUL = 1 / 3  # the chance of any fault, above which the status is `degraded`
_GUESS = 0.01  # the chance of another culprit, above which the status names it
_PAUSED = Verdict(Status.DEGRADED, "the filter is off until the service enable or toggle is called")


class Estimator:
    def __init__(
        self,
        start: State,
        timing: TimingSettings,
        history: float,
        reach: int,
        review: Callable[[State], None],
    ) -> None:
        self.start, self.timing, self._reach, self._review = start, timing, reach, review
        self.monitor = start.monitor
        self._history, self._coast_limit = nanoseconds(history), nanoseconds(timing.coast_limit)
        self._odometry_timeout, self._stale_after = nanoseconds(timing.odometry_timeout), timing.stale_after
        self.watchdog = Watchdog(self.monitor, self._coast_limit)
        self.rewinds = history > 0
        self.is_paused = False
        self.settled: deque[State] = deque(maxlen=0)
        """The states that no reading can change any more. They are kept after `keep_settled`."""
        self.reset()

    @property
    def state(self) -> State:
        return self._timeline.state

    def reset(self, state: State | None = None) -> None:
        """Forget all readings and all times, and go on from this state: by default, from the start."""
        self._go_on_from(state or self.start)
        self.verdict = Verdict(Status.WAITING, "no usable reading has arrived yet")
        self.odometry_until: int | None = None
        """If odometry drives the motion: how far it has come. Readings wait for it."""
        self.odometry_since = 0  # the start of its last step
        self._next_stamp = 0
        self._last_pose: Transform | None = None
        self._triggers: list[int] = []  # a heap of stamps

    def pause(self, is_paused: bool) -> None:
        """While paused, readings are discarded, and the last estimate is repeated with fresh stamps."""
        if self.is_paused and not is_paused:
            self._go_on_from(self.state)
        self.is_paused = is_paused

    def skip_time(self) -> None:
        """Fuse what is due, and predict nothing from there to the next reading."""
        self._timeline.run_until(horizon := self._horizon(self.monitor.now))
        self.settled.extend(self.unsettled(NOT_STARTED))
        self._go_on_from(self.state if self.odometry_until is None else self._timeline.state_at(horizon))

    def _go_on_from(self, state: State) -> None:
        state = state.copy()
        state.stamp, state.motion, state.monitor, state.alarm = (
            NOT_STARTED,
            state.dynamics.idle,
            self.monitor,
            None,
        )
        self._timeline = Timeline(
            state, self._history, self._reach, self._coast_limit, self._review, self._settle
        )
        self._timeline.keeps_all |= self.settled.maxlen is None
        self.watchdog.restart()

    def keep_settled(self) -> None:
        self.settled, self._timeline.keeps_all = deque(), True

    def _settle(self, state: State) -> None:
        self.settled.append(state)

    def unsettled(self, until: int) -> list[State]:
        return self._timeline.unsettled(until)

    def add(self, sensor: Sensor[Any], reading: Stamped) -> None:
        if self.is_paused and sensor.order is not Order.PLACEMENT:
            self.monitor.rejected(sensor.topic, "paused")
            return
        self._timeline.add(sensor, reading)
        if sensor.triggers_estimate and len(self._triggers) < MAX_QUEUED:
            heapq.heappush(self._triggers, reading.stamp)

    def estimates(self, now: int) -> list[Estimate]:
        """Fuse what is due. Gives the estimate if it is new, after one for each reading that triggers one."""
        horizon, found = self._horizon(now), []
        try:
            for stamp in self._burst(horizon) if self._triggers else ():
                self._timeline.run_until(stamp)
                if estimate := self._estimate_at(max(stamp, self.state.stamp), now):
                    found.append(estimate)
            self._timeline.run_until(horizon)
            if estimate := self._estimate_at(self._stamp_to_publish(now, horizon), now):
                found.append(estimate)
        except np.linalg.LinAlgError:
            self._recover()
        return found

    @property
    def has_triggers(self) -> bool:
        """Whether a reading that triggers an estimate is waiting."""
        return bool(self._triggers)

    def is_trigger_due(self, now: int) -> bool:
        return self.has_triggers and self._triggers[0] <= self._horizon(now)

    def _burst(self, horizon: int) -> list[int]:
        """The stamps of the due readings that trigger an estimate. The last gets one anyway."""
        due = []
        while self._triggers and self._triggers[0] <= horizon:
            due.append(heapq.heappop(self._triggers))
        return due[:-1]

    def _recover(self) -> None:
        """Only the pose is kept, since the rest may already have been on the verge."""
        self.monitor.error(
            "overflow", "The filter's numbers broke down, so it starts afresh from its last pose."
        )
        self.settled.extend(self.unsettled(NOT_STARTED))
        state = self.start.copy()
        if self._last_pose:
            state.place(self._last_pose, np.eye(6))
        self._go_on_from(state)

    def _estimate_at(self, stamp: int, now: int) -> Estimate | None:
        self.verdict = self._judge(now)
        if stamp < self._next_stamp or self.verdict.status is Status.WAITING:
            return None
        self._next_stamp = stamp + _SHORTEST_STEP
        state = self.state if self.is_paused else self._timeline.state_at(stamp)
        moments, dynamics = state.moments, state.dynamics
        if not is_sound(moments.mean, moments.covariance):
            self._recover()
            return None
        moments = dynamics.on_time(moments, state.motion)
        pose = dynamics.pose(moments.mean)
        self._last_pose = pose if state.is_found else None
        (status, reason), doubted = self.verdict, () if self.verdict is HEALTHY else _doubted(state)
        return Estimate(stamp, status, pose, moments, state.belief, dynamics, state.motion, doubted, reason)

    def _horizon(self, now: int) -> int:
        if self.odometry_until is None:
            return now
        return min(now, max(self.odometry_until, now - self._odometry_timeout))

    def _stamp_to_publish(self, now: int, horizon: int) -> int:
        if self.timing.predict_to_current_time or self.is_paused:
            return now
        newest = self.state.stamp
        is_stale = newest < self._next_stamp and now - newest >= self._stale_after
        return horizon if horizon > newest and (is_stale or self.odometry_until is not None) else newest

    def _judge(self, now: int) -> Verdict:
        state, inputs = self.state, _PAUSED if self.is_paused else self.watchdog.check(now)
        chances = state.filter.fault_chances(state.belief)
        doubts = [*_blame(state, chances), *state.doubts.values()] if chances or state.doubts else ()
        if doubts and inputs.status is not Status.LOST:
            inputs = Verdict(Status.DEGRADED, "; ".join(filter(None, (*doubts, inputs.reason))))
        are_healthy = state.status is HEALTHY.status and inputs.status is HEALTHY.status
        if are_healthy and state.stamp != NOT_STARTED:
            return HEALTHY
        if state.stamp == NOT_STARTED or state.status is Status.WAITING:
            return Verdict(Status.WAITING, inputs.reason or "no usable reading has arrived yet")
        if not state.is_found or inputs.status is Status.TRACKING:
            return Verdict(state.status, state.reason)
        return inputs


def _blame(state: State, chances: Mapping[Channel | None, float]) -> list[str]:
    if not state.faults and chances.get(None, 0.0) < _DOUBTFUL:
        return []
    blamed = [*state.faults] or [max(filter(None, chances), key=chances.__getitem__)]
    rival = max(
        (each for each in chances if each and each not in blamed), key=chances.__getitem__, default=None
    )
    reason = (
        f"{' and '.join(map(str, blamed))} {'are' if blamed[1:] else 'is'} contradicted by the other sensors"
    )
    is_guess = rival and chances[rival] > _GUESS
    return [f"{reason}, though that is a guess: it may be {rival}" if is_guess else reason]


def _doubted(state: State) -> tuple[str, ...]:
    return tuple(str(each) for each in (*state.faults, *state.doubts) if isinstance(each, Channel))


@kernel
def is_sound(mean: Array, covariance: Array) -> bool:
    """NaN fails every comparison."""
    return _magnitude(mean) < _LARGEST and _magnitude(covariance) < _LARGEST**4


@kernel
def _magnitude(values: Array) -> float:
    total = 0.0
    for value in values.flat:
        total += abs(value)
    return total
