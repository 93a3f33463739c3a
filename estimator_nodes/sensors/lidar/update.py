"""A scan moves the belief by lidar odometry, and weighs it by the map."""

from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Status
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
from estimator_nodes.sensors.lidar.recovery import LidarRecovery, waits_for_pose
from estimator_nodes.sensors.lidar.scans import TimedScan
from estimator_nodes.sensors.lidar.weighing import View, searching_likelihood, tracking_likelihood
from estimator_nodes.sensors.lidar.wheels import Slide, check_slip

_LONGEST_REST = 30 * SECOND  # or the doubt about a parked robot would grow without end
_FRESH_WAY, _FRESH_TIME = 0.6, 120 * SECOND  # m or rad, and time, after which a scan's errors are its own
_VAGUE = 0.2**2  # a variance of x or y that leaves too few poses near the right one
_ADRIFT = 0.15**2  # a variance of yaw, as after a blind spell, that does not wait for the robot to move
_SLIDE = Memo(Slide())
_LAST_UPDATES: Memo[dict[str, "Update"]] = Memo({})


class ScanReading(NamedTuple):
    """It brings its map and settings along, so that a rewind repeats itself."""

    stamp: int
    frame: str
    sweep: TimedScan
    map: SearchableMap | None
    settings: LaserSettings


class Update(NamedTuple):
    pose: Array
    view: View


class Lidar(Sensor[ScanReading]):
    """Scans on one topic. Each frame is a lidar of its own, and all judge the pose together."""

    triggers_estimate = True

    def __init__(self, topic: str, repeats: RepeatCheck, has_wheels: bool) -> None:
        super().__init__(topic)
        self._repeats, self._has_wheels = repeats, has_wheels

    def fuse(self, state: State, reading: ScanReading) -> None:
        _, frame, sweep, known_map, settings = reading
        if self._repeats.withholds(state, sweep.scan.hits.tobytes(), frame=frame):
            return
        if known_map:
            state.monitor.used(self.topic)
        pose = pose_if_sound(state, frame) if state.is_found else None
        if pose and not _weight(last_updates(state).get(frame), state.stamp, pose, settings):
            return
        wheels, follower = wheels_step(state), Follower(state, frame, sweep, self._has_wheels)
        scan, (step, overlap, _, unchecked_way) = follower.follow(settings.odometry_lie_probability)
        if wheels and self._has_wheels:
            check_slip(state, self.topic, wheels, step)
        if known_map:
            way = poses.triple(odometer_of(state).pose.mean), poses.triple(step.mean), overlap
            blind = abs(unchecked_way or 0j)
            _SLIDE.set(state, _SLIDE.get(state).after(unchecked_way, state))
            self._localize(
                state, View(state.stamp, self.topic, frame, scan, known_map, settings, *way, blind)
            )

    def _localize(self, state: State, view: View) -> None:
        if waits_for_pose(state, view):
            return
        estimate, last = state.moments, last_updates(state).get(view.frame)
        if estimate.covariance[2, 2] > _ADRIFT and view.overlap is not None:
            last = None
        weight = _weight(last, state.stamp, view.odometry, view.settings)
        if weight and state.status is not Status.SEARCHING:
            is_vague = last is None and estimate.covariance.diagonal()[:2].max() > _VAGUE
            estimate = _weigh(state, view, estimate, None if is_vague else weight)
        if LidarRecovery(state, view).judge(estimate):
            _weigh(state, view, state.moments, 1.0)


def _weight(last: Update | None, stamp: int, odometry: Triple, settings: LaserSettings) -> float:
    """A second look from the same place has the same errors, so a scan counts by the way since the last."""
    if last is None:
        return 1.0
    (distance, turn), rest = poses.separation(last.view.odometry, odometry), stamp - last.view.stamp
    if distance > settings.update_min_d or turn > settings.update_min_a or rest > _LONGEST_REST:
        return min(1.0, (distance + turn) / _FRESH_WAY + abs(rest) / _FRESH_TIME)
    return 0.0


def _weigh(state: State, view: View, expected: Gaussian, weight: float | None) -> Gaussian:
    """With no weight, the pose is vague. Gives the new estimate."""
    algorithm = filter_of(state)
    if view.settings.model.max_beams >= 2 and view.overlap is not None:
        likelihood = (
            tracking_likelihood(view, expected, weight) if weight else searching_likelihood(view, expected)
        )
        state.belief = algorithm.weigh(state.belief, likelihood)
    state.belief = algorithm.settle(algorithm.caught_up(state.belief))
    _allow_for_slide(state, view, weight or 1.0)
    estimate, others = state.moments, dict(list(last_updates(state).items())[-MOST_LIDARS:])
    _LAST_UPDATES.set(state, others | {view.frame: Update(estimate.mean, view)})
    return estimate


def _allow_for_slide(state: State, view: View, weight: float) -> None:
    """It is ruled out bit by bit, by scans that hold the robot in every direction, and fit."""
    way, is_growing, _ = _SLIDE.get(state)
    if (
        way
        and not is_growing
        and view.fit_at(state.moments.mean).score > view.settings.recovery.degraded_score
    ):
        way *= 1 - weight / 2 if abs(way) > view.map.grid.resolution else 0.0
    slide = Slide(way, is_growing, state.belief.density)
    _SLIDE.set(state, slide)
    if slide.way:
        state.belief = filter_of(state).admitting(state.belief, slide.covariance)


def last_updates(state: State) -> dict[str, Update]:
    """By frame."""
    return _LAST_UPDATES.get(state)


def update_at_next_scan(state: State) -> None:
    _LAST_UPDATES.forget(state)
