"""Readings in, estimates out."""

import heapq
from typing import Any

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.estimators.estimate import Estimate, Status
from estimator_nodes.estimators.health import HEALTHY, Verdict, Watchdog
from estimator_nodes.estimators.sensor import Order, Sensor, Stamped
from estimator_nodes.estimators.timeline import MAX_QUEUED, Timeline
from estimator_nodes.estimators.track import NOT_STARTED, Track
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.models.transform import Transform
from estimator_nodes.settings.timing import TimingSettings

_SHORTEST_STEP = 10_000  # ns; closer stamps look equal to tools that hold them as floats
_LARGEST = 1e10  # no sensor gives more, and squares of squares stay finite
_PAUSED = Verdict(Status.DEGRADED, "the filter is off until the service enable or toggle is called")


class Estimator:
    def __init__(self, start: Track, timing: TimingSettings, history: float) -> None:
        self.start, self.timing = start, timing
        self.monitor = start.monitor
        self._history, self._coast_limit = nanoseconds(history), nanoseconds(timing.coast_limit)
        self._odometry_timeout, self._stale_after = nanoseconds(timing.odometry_timeout), timing.stale_after
        self.watchdog = Watchdog(self.monitor, self._coast_limit)
        self.rewinds = history > 0
        self.is_paused = False
        self.reset()

    @property
    def track(self) -> Track:
        return self._timeline.track

    def reset(self, track: Track | None = None) -> None:
        """Forget all readings and all times, and go on from this track: by default, from the start."""
        self._go_on_from(track or self.start)
        self.verdict = Verdict(Status.WAITING, "no usable reading has arrived yet")
        self.odometry_until: int | None = None
        """If odometry drives the motion: how far it has come. Readings wait for it."""
        self._next_stamp = 0
        self._last_pose: Transform | None = None
        self._deserving: list[int] = []  # a heap of stamps

    def pause(self, is_paused: bool) -> None:
        """While paused, readings are discarded, and the last estimate is repeated with fresh stamps."""
        if self.is_paused and not is_paused:
            self._go_on_from(self.track)
        self.is_paused = is_paused

    def _go_on_from(self, track: Track) -> None:
        track = track.copy()
        track.stamp, track.motion, track.monitor = NOT_STARTED, track.dynamics.idle, self.monitor
        self._timeline = Timeline(track, self._history, self._coast_limit)
        self.watchdog.restart()

    def add(self, sensor: Sensor[Any], reading: Stamped) -> None:
        if self.is_paused and sensor.order is not Order.PLACEMENT:
            self.monitor.rejected(sensor.topic, "paused")
            return
        self._timeline.add(sensor, reading)
        if sensor.deserves_estimate and len(self._deserving) < MAX_QUEUED:
            heapq.heappush(self._deserving, reading.stamp)

    def estimates(self, now: int) -> list[Estimate]:
        """Fuse what is due. Gives the estimate if it is new, after one for each reading that deserves it."""
        horizon, found = self._horizon(now), []
        try:
            for stamp in self._burst(horizon) if self._deserving else ():
                self._timeline.run_until(stamp)
                if estimate := self._estimate_at(max(stamp, self.track.stamp), now):
                    found.append(estimate)
            self._timeline.run_until(horizon)
            if estimate := self._estimate_at(self._stamp_to_publish(now, horizon), now):
                found.append(estimate)
        except np.linalg.LinAlgError:
            self._recover()
        return found

    def _burst(self, horizon: int) -> list[int]:
        """The stamps of the due readings that deserve an estimate. The last gets one anyway."""
        due = []
        while self._deserving and self._deserving[0] <= horizon:
            due.append(heapq.heappop(self._deserving))
        return due[:-1]

    def _recover(self) -> None:
        """Only the pose is kept, since the rest may already have been on the verge."""
        self.monitor.error(
            "overflow", "The filter's numbers broke down, so it starts afresh from its last pose."
        )
        track = self.start.copy()
        if self._last_pose:
            track.place(self._last_pose, np.eye(6))
        self._go_on_from(track)

    def _estimate_at(self, stamp: int, now: int) -> Estimate | None:
        self.verdict = self._judge(now)
        if stamp < self._next_stamp or self.verdict.status is Status.WAITING:
            return None
        self._next_stamp = stamp + _SHORTEST_STEP
        track = self.track if self.is_paused else self._timeline.track_at(stamp)
        state, dynamics = track.state, track.dynamics
        if not _is_sound(state.mean, state.covariance):
            self._recover()
            return None
        pose = dynamics.pose(state.mean)
        self._last_pose = pose if track.is_found else None
        return Estimate(stamp, self.verdict.status, pose, state, track.belief, dynamics, track.motion)

    def _horizon(self, now: int) -> int:
        if self.odometry_until is None:
            return now
        return min(now, max(self.odometry_until, now - self._odometry_timeout))

    def _stamp_to_publish(self, now: int, horizon: int) -> int:
        if self.timing.predict_to_current_time or self.is_paused:
            return now
        newest = self.track.stamp
        is_stale = newest < self._next_stamp and now - newest >= self._stale_after
        return horizon if horizon > newest and (is_stale or self.odometry_until is not None) else newest

    def _judge(self, now: int) -> Verdict:
        track, inputs = self.track, _PAUSED if self.is_paused else self.watchdog.check(now)
        are_healthy = track.status is HEALTHY.status and inputs.status is HEALTHY.status
        if are_healthy and track.stamp != NOT_STARTED:
            return HEALTHY
        if track.stamp == NOT_STARTED or track.status is Status.WAITING:
            return Verdict(Status.WAITING, inputs.reason or "no usable reading has arrived yet")
        if not track.is_found or inputs.status is Status.TRACKING:
            return Verdict(track.status, track.reason)
        return inputs


@kernel
def _is_sound(mean: Array, covariance: Array) -> bool:
    """NaN fails every comparison."""
    return _magnitude(mean) < _LARGEST and _magnitude(covariance) < _LARGEST**4


@kernel
def _magnitude(values: Array) -> float:
    total = 0.0
    for value in values.flat:
        total += abs(value)
    return total
