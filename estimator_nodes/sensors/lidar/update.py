"""A scan moves the belief by lidar odometry, and weighs it by the map."""

from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.sensor import Sensor
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.deferred import filter_of
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.sensors.lidar.motion import (
    MOST_LIDARS,
    Follower,
    odometer_of,
    pose_if_sound,
    wheels_step,
)
from estimator_nodes.sensors.lidar.parameters import LaserSettings
from estimator_nodes.sensors.lidar.recovery import LidarRecovery
from estimator_nodes.sensors.lidar.scans import Sweep
from estimator_nodes.sensors.lidar.slip import check_slip
from estimator_nodes.sensors.lidar.view import View
from estimator_nodes.sensors.lidar.weighing import searching_likelihood, tracking_likelihood

_LONGEST_REST = 30 * SECOND  # or the doubt about a parked robot would grow without end
_FRESH_WAY, _FRESH_TIME = 0.6, 120 * SECOND  # m or rad, and time, after which a scan's errors are its own
_VAGUE = 0.2**2  # a variance of x or y that leaves too few poses near the right one
_ADRIFT = 0.15**2  # a variance of yaw, as after a blind spell, that does not wait for the robot to move
_LAST_UPDATES: Memo[dict[str, "Update"]] = Memo({})


class Reading(NamedTuple):
    """It brings its map and settings along, so that a rewind repeats itself."""

    stamp: int
    frame: str
    sweep: Sweep
    map: SearchableMap | None
    settings: LaserSettings


class Update(NamedTuple):
    pose: Array
    view: View


class Lidar(Sensor[Reading]):
    """Scans on one topic. Each frame is a lidar of its own, and all judge the pose together."""

    triggers_estimate = True

    def __init__(self, topic: str, repeats: RepeatCheck, has_wheels: bool) -> None:
        super().__init__(topic)
        self._repeats, self._has_wheels = repeats, has_wheels

    def fuse(self, state: State, reading: Reading) -> None:
        _, frame, sweep, known_map, settings = reading
        if self._repeats.withholds(state, sweep.scan.hits.tobytes(), frame=frame):
            return
        if known_map:
            state.monitor.used(self.topic)
        pose = pose_if_sound(state, frame) if state.is_found else None
        if pose and not _weight(last_updates(state).get(frame), state.stamp, pose, settings):
            return
        wheels = wheels_step(state)
        scan, (step, overlap, _) = Follower(state, frame, sweep).follow(settings.odometry_lie_probability)
        if wheels and self._has_wheels:
            check_slip(state, self.topic, wheels, step)
        if known_map:
            way = poses.triple(odometer_of(state).pose.mean), poses.triple(step.mean)
            self._localize(state, View(state.stamp, frame, scan, known_map, settings, *way, overlap))

    def _localize(self, state: State, view: View) -> None:
        recovery = LidarRecovery(state, view, self.topic)
        if recovery.waits_for_pose:
            return
        estimate, last = state.moments, last_updates(state).get(view.frame)
        fit = view.fit_at(estimate.mean)
        is_adrift = recovery.holds_pose and estimate.covariance[2, 2] > _ADRIFT and view.overlap is not None
        if recovery.offer_places(estimate, fit) or is_adrift:
            last = None
        if weight := _weight(last, state.stamp, view.odometry, view.settings):
            is_vague = last is None and estimate.covariance.diagonal()[:2].max() > _VAGUE
            estimate = _weigh(state, view, estimate, weight if recovery.holds_pose and not is_vague else None)
            fit = view.fit_at(estimate.mean)
        recovery.judge(estimate, fit)


def _weight(last: Update | None, stamp: int, odometry: Triple, settings: LaserSettings) -> float:
    """A second look from the same place has the same errors, so a scan counts by the way since the last."""
    if last is None:
        return 1.0
    (distance, turn), rest = poses.separation(last.view.odometry, odometry), stamp - last.view.stamp
    if distance > settings.update_min_d or turn > settings.update_min_a or rest > _LONGEST_REST:
        return min(1.0, (distance + turn) / _FRESH_WAY + abs(rest) / _FRESH_TIME)
    return 0.0


def _weigh(state: State, view: View, expected: Gaussian, weight: float | None) -> Gaussian:
    """With no weight, the pose is still to be found. Gives the new estimate."""
    algorithm = filter_of(state)
    if view.settings.model.max_beams >= 2 and view.overlap is not None:
        likelihood = (
            tracking_likelihood(view, expected, weight) if weight else searching_likelihood(view, expected)
        )
        state.belief = algorithm.weigh(state.belief, likelihood)
    state.belief = algorithm.settle(algorithm.caught_up(state.belief))
    estimate, others = state.moments, dict(list(last_updates(state).items())[-MOST_LIDARS:])
    _LAST_UPDATES.set(state, others | {view.frame: Update(estimate.mean, view)})
    return estimate


def last_updates(state: State) -> dict[str, Update]:
    """By frame."""
    return _LAST_UPDATES.get(state)


def update_at_next_scan(state: State) -> None:
    _LAST_UPDATES.forget(state)
