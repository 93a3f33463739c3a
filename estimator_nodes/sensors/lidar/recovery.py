"""Judging whether scans fit, and searching the map when they do not."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.deferred import filter_of
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.laser.fit import Fit
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.scores import Scores
from estimator_nodes.sensors.lidar.view import View

_SUSPICIOUS = 0.12  # a score this far below the usual starts a search
_CLEARLY_BETTER = 0.15  # what a place must gain in score to challenge a pose that is being tracked
_AS_GOOD = 0.06  # a place this close to the best score is its rival
_NEARBY_ODDS, _RIVAL_ODDS = 0.01, 0.05  # of a new place, against all that is believed already
_SEARCH_INTERVAL = SECOND // 6  # just under 0.2 s, so that a 5 or 10 Hz lidar gives five slices a second
_FEW, _NO_EXCUSE = 0.05, 0.2  # shares of the beams
_CONCENTRATED = np.array([0.3, 0.3, 0.15]) ** 2  # variances of x, y and yaw, rivals included
_EXTRA_WINS = 2  # slices beyond one sweep, so that even on a small map one scan decides nothing
_MEMORY = "lidar recovery"


class _Search(NamedTuple):
    scores: Scores = Scores()
    is_requested: bool = False
    next_search: int = 0
    attempts: int = 0
    is_contested: bool = False  # places from a search are in the belief, and none has won yet
    has_rivals: bool = False  # after the last scan
    leads_since: int = 0  # the attempt from which a win is counted


class Recovery:
    """What one scan does about the status, and about a pose that is wrong or unknown."""

    def __init__(self, state: State, view: View, topic: str) -> None:
        self._state, self._view, self._topic = state, view, topic
        self._settings = view.settings.recovery
        self._search: _Search = state.memory.get(_MEMORY) or _Search()

    @property
    def waits_for_pose(self) -> bool:
        may_search = self._settings.global_search or self._search.is_requested
        return self._state.status is Status.SEARCHING and not may_search

    def offer_places(self, fit: Fit) -> bool:
        """If there is cause, search, and add what is found to the belief. Say whether anything was."""
        state, settings = self._state, self._settings
        if self._search.has_rivals and not state.is_found and self._is_concentrated():
            self._search = self._search._replace(has_rivals=False)  # a landmark or a fix has ruled them out
            self._win_if_due()
        is_allowed = settings.recover or state.status is Status.SEARCHING
        is_suspicious = fit.score < max(self._search.scores.usual - _SUSPICIOUS, settings.degraded_score)
        if not is_allowed or (state.is_found and not is_suspicious) or not self._view.is_distinctive:
            return False
        return (is_suspicious and self._search_nearby(fit)) or self._search_slice(fit)

    def judge(self, fit: Fit) -> None:
        state, settings = self._state, self._settings
        scores = self._search.scores.after(self._view.frame, state.stamp, fit.score, state.is_found, settings)
        self._search = self._search._replace(scores=scores)
        if state.is_found:
            self._judge_tracking()
        elif self._search.is_contested:
            self._judge_contest(fit.score)
        elif state.status is Status.LOST and scores.best >= max(settings.degraded_score, settings.lost_score):
            state.judge(Status.TRACKING)  # whatever hid the walls has gone
        state.memory[_MEMORY] = self._search
        state.monitor.readouts["scan match score"] = f"{scores.worst:.2f}"
        state.monitor.readouts["beams that do not match the map"] = f"{fit.unmatched:.0%}"

    def _search_nearby(self, fit: Fit) -> bool:
        """After a slip or a rough initial pose, the robot is close by."""
        if self._state.status is Status.SEARCHING or self._search.is_contested:
            return False
        best = self._view.map.search_near(self._state.moments.mean, self._view.scan)[:1]
        return self._beats(self._view.fit_at(best[0]), fit) and self._admit(best, _NEARBY_ODDS)

    def _search_slice(self, fit: Fit) -> bool:
        state, view, search = self._state, self._view, self._search
        if state.stamp < search.next_search or not view.map.has_free_space:
            return False
        self._search = search._replace(
            next_search=state.stamp + _SEARCH_INTERVAL, attempts=search.attempts + 1
        )
        places = view.map.search(view.scan, search.attempts)
        fits = [view.fit_at(place) for place in places]
        best = max(each.score for each in fits)
        if not search.is_contested:
            if state.status is not Status.SEARCHING and not any(self._beats(each, fit) for each in fits):
                return False
            if state.is_found:
                state.judge(Status.LOST, f"{self._describe(fit.score)}, and another place scores {best:.2f}")
            self._search = self._search._replace(is_contested=True, leads_since=search.attempts)
        is_rival = [each.score >= max(best, fit.score) - _AS_GOOD for each in fits]
        return self._admit(places[is_rival], _RIVAL_ODDS)

    def _beats(self, challenger: Fit, held: Fit) -> bool:
        """A pose that a crowd would explain is given up only for a place that needs no such excuse."""
        if held.impossible < _FEW * sum(held) and challenger.unmatched > _NO_EXCUSE:
            return False
        return challenger.score >= max(held.score + _CLEARLY_BETTER, self._settings.degraded_score)

    def _admit(self, places: Array, odds: float) -> bool:
        if len(places):
            self._state.belief = filter_of(self._state).admit(self._state.belief, places, odds)
        return len(places) > 0

    def _judge_tracking(self) -> None:
        """One lidar that fits is enough to vouch for the pose, and one that does not is worth a warning."""
        scores, settings = self._search.scores, self._settings
        if self._search.is_contested:  # another sensor has found the robot
            self._search = _Search()
        elif scores.best < settings.lost_score:
            self._state.judge(Status.LOST, f"on {self._topic}, {self._describe(scores.best)}")
        elif scores.worst < settings.degraded_score:
            reason = (
                f"the scan match score is {scores.worst:.2f} (degraded_score is {settings.degraded_score:g})"
            )
            self._state.judge(Status.DEGRADED, reason)
        else:
            self._state.judge(Status.TRACKING)

    def _judge_contest(self, score: float) -> None:
        """A place wins by leading alone while the whole map is searched once more."""
        search = self._search
        if score < self._settings.degraded_score and self._view.is_distinctive:
            self._search = search._replace(leads_since=search.attempts)
        elif not self._is_concentrated():
            self._search = search._replace(has_rivals=True)
        elif search.has_rivals:  # scans wore them down, which chance can do too: they get another hearing
            self._search = search._replace(has_rivals=False, leads_since=search.attempts)
        else:
            self._win_if_due()

    def _win_if_due(self) -> None:
        state, search = self._state, self._search
        if search.attempts - search.leads_since >= self._view.map.slice_count + _EXTRA_WINS:
            x, y, yaw = state.moments.mean
            state.monitor.inform(
                "found", f"{self._topic} places the robot at ({x:.2f}, {y:.2f}), yaw {yaw:.2f}."
            )
            state.judge(Status.TRACKING)
            self._search = _Search(Scores(usual=search.scores.usual))

    def _is_concentrated(self) -> bool:
        return bool((self._state.moments.covariance.diagonal() < _CONCENTRATED).all())

    def _describe(self, score: float) -> str:
        return f"the scan match score is {score:.2f} (lost_score is {self._settings.lost_score:g})"


def start_afresh(state: State) -> None:
    """Forget the pose, and search the whole map for it."""
    anywhere = in_3d(np.diag([10.0**2, 10.0**2, math.pi**2]))
    guess = state.dynamics.placed(state.moments, Transform.from_planar(*state.pose.planar), anywhere)
    state.belief = state.filter.unknown(guess)
    state.memory.clear()
    state.memory[_MEMORY] = _Search(is_requested=True)
    state.judge(Status.SEARCHING, "a search was asked for; to end it, publish the pose on initialpose")
