"""Weighing the belief by scans."""

import math
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.sensor import Sensor
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.deferred import filter_of
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.sensors.lidar.parameters import LaserSettings
from estimator_nodes.sensors.lidar.recovery import Recovery
from estimator_nodes.sensors.lidar.view import View
from estimator_nodes.sensors.lidar.weighing import likelihood_of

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

    triggers_estimate = True

    def __init__(self, topic: str, repeats: RepeatCheck) -> None:
        super().__init__(topic)
        self._repeats = repeats

    def fuse(self, state: State, reading: View) -> None:
        if self._repeats.withholds(state, reading.scan.hits.tobytes(), frame=reading.frame):
            return
        state.monitor.used(self.topic)
        recovery = Recovery(state, reading, self.topic)
        if recovery.waits_for_pose:
            return
        expected = state.moments
        fit = reading.fit_at(expected.mean)
        updates: dict[str, _Update] = state.memory.get(_LAST_UPDATES, {})
        present = _Update(state.stamp, expected.mean, fit.score)
        if recovery.offer_places(fit) or _is_due(updates.get(reading.frame), present, reading.settings):
            pose = _weigh(state, reading, expected)
            fit = reading.fit_at(pose)
            others = dict(list(updates.items())[-_MOST_LIDARS:])
            state.memory[_LAST_UPDATES] = others | {reading.frame: _Update(state.stamp, pose, fit.score)}
        recovery.judge(fit)


def _is_due(last: _Update | None, present: _Update, settings: LaserSettings) -> bool:
    """A second look from the same place has the same errors, so it waits for the robot to move."""
    if last is None or present.stamp - last.stamp > _LONGEST_REST or present.score < last.score - _SURPRISE:
        return True
    dx, dy, turn = (present.pose - last.pose).tolist()
    return (
        math.hypot(dx, dy) > settings.update_min_d
        or abs(math.remainder(turn, math.tau)) > settings.update_min_a
    )


def _weigh(state: State, view: View, expected: Gaussian) -> Array:
    """Give the new estimate of the pose."""
    algorithm, model = filter_of(state), view.settings.model
    if model.max_beams >= 2:
        state.belief = algorithm.weigh(
            state.belief, likelihood_of(view.scan, view.map.field, expected, model)
        )
    state.belief = algorithm.settle(state.belief)
    return state.moments.mean


def update_at_next_scan(state: State) -> None:
    state.memory.pop(_LAST_UPDATES, None)
