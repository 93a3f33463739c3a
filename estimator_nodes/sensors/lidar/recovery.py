"""What one scan does about the status, and about a pose that is unknown or wrong."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.health import HEALTHY, Verdict
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.deferred import filter_of
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.grid import UNKNOWN
from estimator_nodes.models.laser.fit import ScanFit
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.contest import Contest
from estimator_nodes.sensors.lidar.odds import GIVEN, OVERWHELMING
from estimator_nodes.sensors.lidar.scores import Scores
from estimator_nodes.sensors.lidar.view import View
from estimator_nodes.sensors.lidar.watch import Watch

_ENTRY_ODDS = 0.05  # of a place that enters a contest, against all that is believed already
_CERTAIN = 1e6


class _Memory(NamedTuple):
    scores: Scores = Scores()
    watch: Watch = Watch()
    contest: Contest | None = None  # while no pose is held
    map: SearchableMap | None = None


_MEMORY = Memo(_Memory())


class LidarRecovery:
    def __init__(self, state: State, view: View, topic: str) -> None:
        self._state, self._view, self._topic = state, view, topic
        self._settings = view.settings.recovery
        self._gave_up = (
            ""  # why, if this scan moves the pose. It is `lost` for that moment, so no jump is silent
        )
        self._scores, self._watch, self._contest, last_map = _MEMORY.get(state)
        if last_map is not view.map:  # what the pose earned on another map, as of another floor, is void
            self._watch = Watch(min(self._watch.trust, GIVEN))
        if self._contest and state.is_found:  # by another sensor
            self._watch, self._contest = Watch(), None
        elif state.status is Status.SEARCHING and self._settings.global_search:
            self._contest = self._contest or Contest()

    @property
    def waits_for_pose(self) -> bool:
        return self._state.status is Status.SEARCHING and not self._contest

    @property
    def holds_pose(self) -> bool:
        return not self._contest

    def offer_places(self, expected: Gaussian, fit: ScanFit) -> bool:
        """Add to the belief any places that have earned it, and say whether there were."""
        if self._contest:
            contest = self._contest.before_scan(expected)
            if contest.is_won(self._view, expected, fit):
                self._settle_on(expected.mean)
                return False
            self._contest, places = contest.searched(self._view, self._state.stamp, expected, fit)
            return self._admit(places, _ENTRY_ODDS)
        fall = self._scores.fall_to(self._view.frame, fit.score)
        self._watch, winner = self._watch.after(self._view, expected, fit, fall)
        if winner is None:
            return False
        better = self._view.fit_at(winner).score
        self._gave_up = f"the scan match score is {fit.score:.2f}, and another place scores {better:.2f}"
        self._settle_on(winner)
        return self._admit(winner[None], _CERTAIN)

    def judge(self, estimate: Gaussian, fit: ScanFit) -> None:
        state, view = self._state, self._view
        scores = self._scores.after(view.frame, state.stamp, fit.score, self._settings.recovery_alpha_fast)
        if self._contest:
            self._contest = self._contest.after(view, estimate, fit)
        else:
            state.judge(*self._verdict(estimate.mean, fit, scores.worst))
        _MEMORY.set(state, _Memory(scores, self._watch, self._contest, view.map))
        state.monitor.readouts["scan match score"] = f"{scores.worst:.2f}"
        state.monitor.readouts["beams that do not match the map"] = f"{fit.unmatched:.0%}"

    def _verdict(self, pose: Array, fit: ScanFit, score: float) -> Verdict:
        watch, par = self._watch, self._settings.degraded_score
        if watch.is_lost or self._gave_up or (self._state.status is Status.LOST and score < par):
            return Verdict(Status.LOST, f"on {self._topic}, {self._gave_up or self._why_lost(score)}")
        if score < par:
            reason = _under(score, "degraded_score", par)
            return Verdict(Status.DEGRADED, reason + self._cause(pose, fit))
        if watch.doubt > OVERWHELMING:
            return Verdict(Status.DEGRADED, f"beams have lately passed through walls{self._blame()}")
        if watch.trust < OVERWHELMING and par:
            return Verdict(Status.DEGRADED, "the scans broke off, and have yet to bear the pose out again")
        return HEALTHY

    def _settle_on(self, pose: Array) -> None:
        x, y, yaw = pose
        text = f"{self._topic} places the robot at ({x:.2f}, {y:.2f}), yaw {yaw:.2f}."
        self._state.monitor.inform("found", text)
        self._scores, self._watch, self._contest = Scores(), Watch(trust=OVERWHELMING), None

    def _admit(self, places: Array, odds: float) -> bool:
        if len(places):
            self._state.belief = filter_of(self._state).admit(self._state.belief, places, odds)
        return len(places) > 0

    def _why_lost(self, score: float) -> str:
        """The status follows several views, so the present score may be above `lost_score`."""
        settings = self._settings
        if score < settings.lost_score:
            return _under(score, "lost_score", settings.lost_score)
        if self._watch.is_lost:
            return f"the last views had a scan match score under lost_score ({settings.lost_score:g})"
        return f"the pose was lost, and still {_under(score, 'degraded_score', settings.degraded_score)}"

    def _cause(self, pose: Array, fit: ScanFit) -> str:
        if fit.score >= self._settings.degraded_score:  # it was another lidar's, or an earlier scan's
            return ""
        if self._view.overlap is None:
            return ": the view is blocked"
        if fit.blocked <= 2 * fit.impossible:
            return self._blame()
        if self._view.map.grid.value_at(pose[:2]) == UNKNOWN:
            return ": the robot is off the map"
        return ": the view is blocked, or the map is out of date"

    def _blame(self) -> str:
        return ": the map is out of date here" + (
            "" if self._watch.is_borne_out else ", or the pose is wrong"
        )


def _under(score: float, name: str, limit: float) -> str:
    """Rounded down, so that it never reads as the limit itself."""
    return f"the scan match score is {math.floor(100 * score) / 100:.2f} ({name} is {limit:g})"


def has_borne_out(state: State) -> bool:
    """Whether the pose is sure enough to judge the map by."""
    return state.is_found and _MEMORY.get(state).watch.is_borne_out


def start_afresh(state: State) -> None:
    """Forget the pose, and search the whole map for it."""
    anywhere = in_3d(np.diag([10.0**2, 10.0**2, math.pi**2]))
    guess = state.dynamics.placed(state.moments, Transform.from_planar(*state.pose.planar), anywhere)
    state.belief = state.filter.unknown(guess)
    state.memos.clear()
    _MEMORY.set(state, _Memory(contest=Contest()))
    state.judge(Status.SEARCHING, "a search was asked for; to end it, publish the pose on initialpose")
