"""Weighing the belief by scans."""

import math
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.estimators.laser.recovery import Recovery
from estimator_nodes.estimators.laser.view import View
from estimator_nodes.estimators.laser.weighing import likelihood_of
from estimator_nodes.estimators.sensor import Sensor
from estimator_nodes.estimators.track import Track
from estimator_nodes.estimators.trackers.deferred import tracker_of
from estimator_nodes.filters.compiled import Array

_LONGEST_REST = 30 * SECOND  # or the doubt about a parked robot would grow without end
_SURPRISE = 0.05  # a fall in the score that calls for an update, whatever the odometry says
_LAST_UPDATES = "lidar updates"
_MOST_LIDARS = 16


class _Update(NamedTuple):
    stamp: int
    pose: Array
    score: float


class Lidar(Sensor[View]):
    """Scans on one topic. Each frame is a lidar of its own, and all judge the pose together."""

    deserves_estimate = True

    def fuse(self, track: Track, reading: View) -> None:
        track.monitor.used(self.topic)
        recovery = Recovery(track, reading)
        if recovery.waits_for_pose:
            return
        fit = reading.fit_at(track.state.mean)
        has_new_places = recovery.offer_places(fit)
        if has_new_places or self._is_due(track, reading, fit.score):
            self._weigh(track, reading)
            fit = reading.fit_at(track.state.mean)
            others = list(track.memory.get(_LAST_UPDATES, {}).items())[-_MOST_LIDARS:]
            update = _Update(track.stamp, track.state.mean, fit.score)
            track.memory[_LAST_UPDATES] = dict([*others, (reading.frame, update)])
        recovery.judge(fit, self.topic)

    def _is_due(self, track: Track, view: View, score: float) -> bool:
        """A second look from the same place has the same errors, so it waits for the robot to move."""
        last: _Update | None = track.memory.get(_LAST_UPDATES, {}).get(view.frame)
        if last is None or track.stamp - last.stamp > _LONGEST_REST or score < last.score - _SURPRISE:
            return True
        dx, dy, turn = (track.state.mean - last.pose).tolist()
        settings = view.settings
        return (
            math.hypot(dx, dy) > settings.update_min_d
            or abs(math.remainder(turn, math.tau)) > settings.update_min_a
        )

    def _weigh(self, track: Track, view: View) -> None:
        tracker, model = tracker_of(track), view.settings.model
        if model.max_beams >= 2:
            track.belief = tracker.weigh(
                track.belief, likelihood_of(view.scan, view.map.field, track.state, model)
            )
        track.belief = tracker.settle(track.belief)


def update_at_next_scan(track: Track) -> None:
    track.memory.pop(_LAST_UPDATES, None)
