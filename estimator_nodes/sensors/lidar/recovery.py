"""What a scan says of where the robot is: the places that it fits, and how much likelier it is at each."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimation.places import (
    GIVEN,
    NOWHERE,
    SURE,
    Places,
    announce,
    are_near,
    best_of,
)
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.deferred import filter_of
from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.displacement import displace
from estimator_nodes.models.grid import UNKNOWN
from estimator_nodes.models.laser.fit import ScanFit, fit_at
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar import status
from estimator_nodes.sensors.lidar.weighing import View

_VIEW = 6.0, 3 * math.pi  # m and rad, either of which brings as much evidence as a first look
_SPACING = 1 / 12  # views from one scan that is judged to the next
_SECOND_LOOK = 2 * SECOND  # of a robot that stands still, in case someone stood in the way
_GAIN, _FLAWS = 10.0, 0.1  # the worth of a whole view, and the share of misfits that tells nothing
_PROPOSED = -6.0  # the prior of a place that a search has picked
_BREAK, _ABRUPTNESS = 0.5, 200.0  # the continuity of scans at which a carry has even odds, and their slope
_LEAST_HAZARD, _SLIDE_HAZARD = -20.0, -7.0  # of any step, and of a metre that no wall has checked
_TAIL = 8.0  # of the Student distribution of a pose's drift
_SAME = 0.12, 0.04  # m and rad from the held pose
_SEARCH_INTERVAL = SECOND // 6  # just under 0.2 s, so that a 5 or 10 Hz lidar gives five slices a second


class _Search(NamedTuple):
    """Of the whole map, a slice at a time. One scan serves for all, so that twins are found together."""

    attempts: int = 0
    stamp: int = 0
    view: View | None = None  # while it is under way
    slices_left: int = 0
    places: Array = NOWHERE.rivals  # the best first
    evidence: Array = NOWHERE.odds

    def is_due(self, now: View) -> bool:
        wait = abs(now.stamp - self.stamp)
        is_new = not self.view or _views_in(poses.between(self.view.odometry, now.odometry)) > _SPACING
        is_wanted = self.slices_left > 0 or is_new or wait > _SECOND_LOOK
        return is_wanted and wait >= _SEARCH_INTERVAL and now.map.has_free_space

    def after(self, now: View) -> "_Search":
        search = self if self.slices_left else _Search(self.attempts, 0, now, now.map.slice_count)
        view = search.view or now
        found = view.map.search(view.scan, self.attempts)
        places = np.vstack([search.places, found])
        evidence = np.append(search.evidence, _evidence(view, found))
        best = best_of(places, evidence)
        left = search.slices_left - 1
        return _Search(self.attempts + 1, now.stamp, view, left, places[best], evidence[best])

    @property
    def by_chance(self) -> float:
        """The evidence for the weakest find, which bounds all unlisted places. In a corridor it is high."""
        return max(float(self.evidence[-1]), 0.0)


class _Memory(NamedTuple):
    places: Places = Places()
    search: _Search = _Search()
    chance: float = 0.0  # as the last whole search showed it
    views: float = 1.0  # that have yet to be counted
    map: object = None
    density: object = None  # as the last scan left it


_MEMORY = Memo(_Memory())


class LidarRecovery:
    """What one scan does about a pose that is unknown or wrong."""

    def __init__(self, state: State, view: View) -> None:
        self._state, self._view, self._settings = state, view, view.settings.recovery
        self._is_searching = state.status is Status.SEARCHING
        memory = _MEMORY.get(state)
        if self._is_searching != (memory.places.status is Status.SEARCHING):  # begun or ended by another
            memory = _Memory(NOWHERE if self._is_searching else Places())
        elif memory.map is not view.map:  # what the pose earned on another floor is void
            memory = _Memory(Places(min(memory.places.held, GIVEN)))
        self._places, self._search, self._chance, self._views, *_ = memory
        self._places, self._views = self._places.moved(view.step), self._views + _views_in(view.step)
        if self._is_searching and len(self._places.odds) and state.belief.density is not memory.density:
            # A search keeps its rivals in the belief, where a fix or a landmark has just weighed them.
            self._places = self._places.shared(filter_of(state).shares_of(state.belief, self._places.rivals))

    def judge(self, estimate: Gaussian) -> bool:
        """Sets the status, and says whether the robot was moved to another place."""
        state, view, fit = self._state, self._view, self._view.fit_at(estimate.mean)
        if view.overlap is not None:
            self._allow_for_hazards(view.overlap, fit)
            if self._views > _SPACING:
                self._weigh(estimate)
        if has_winner := self._places.has_winner:
            self._move(estimate, fit)
        else:
            if view.overlap is not None and self._places.status is not Status.TRACKING:
                self._search_on(estimate)
            status.judge(state, view, fit, self._places)
        if self._places.status is Status.SEARCHING and self._search is not _MEMORY.get(state).search:
            self._believe(self._places.rivals, self._places.odds)
        kept = self._places, self._search, self._chance, self._views
        _MEMORY.set(state, _Memory(*kept, view.map, state.belief.density))
        return has_winner

    def _allow_for_hazards(self, overlap: float, fit: ScanFit) -> None:
        """A robot that is carried off sees a scan that has little in common with the last.

        So does one that rounds a corner, but what it sees is on the map. So what is new counts twice
        where the score falls with it.
        """
        before = status.SCORES.get(self._state).get(self._view.frame)
        fall = max(0.0, before.last - fit.score) if before and not self._is_searching else 0.0
        hazard = min(_ABRUPTNESS * (_BREAK - overlap + min(fall, 1 - overlap)), SURE)
        slide = _SLIDE_HAZARD + math.log(self._view.unchecked) if self._view.unchecked else -math.inf
        places = self._places.disturbed(max(hazard, slide, _LEAST_HAZARD))
        faded = self._settings.recovery_alpha_slow * max(places.held, 0.0)
        self._places = places.weighed(-faded) if faded else places
        if hazard > -_GAIN:
            self._search, self._chance, self._views = _Search(self._search.attempts), 0.0, 1.0

    def _weigh(self, estimate: Gaussian) -> None:
        view, places, weight, self._views = self._view, self._places, min(self._views, 1.0), 0.0
        if places.status is Status.TRACKING:
            self._search, self._chance = _Search(self._search.attempts), 0.0
        rivals = view.map.polished(places.rivals, view.scan)
        every = np.vstack([estimate.mean, rivals])
        held, *_ = evidence = _evidence(view, every)
        # Where the map is out of date nothing fits, so the best of the places never loses to chance.
        evidence = weight * (evidence - min(self._chance, evidence.max(initial=0.0)))
        evidence -= [_GAIN * _has_left_through_a_wall(view, place) for place in every]
        self._places = places._replace(rivals=rivals).weighed(evidence[0], evidence[1:])
        if self._settings.recover and held < _GAIN and not self._is_searching:
            self._search_near(estimate, held)
        self._absorb(estimate)

    def _search_near(self, estimate: Gaussian, held: float) -> None:
        """The robot may have drifted further than the filter allows for, or slid along a bare corridor.

        How badly the held pose fits is no argument, since all that is in view may have been moved together.
        """
        view, sigma = self._view, math.sqrt(estimate.covariance[:2, :2].trace())
        found = view.map.search_near(estimate.mean, view.scan, 4 * sigma)
        prior = _PROPOSED - _TAIL * np.log1p(_squared_distances(found, estimate) / (2 * _TAIL))
        is_new = ~_are_held(found, estimate)
        odds = self._places.held + prior + _evidence(view, found) - max(held, 0.0)
        self._places = self._places.including(found[is_new], odds[is_new])

    def _search_on(self, estimate: Gaussian) -> None:
        view = self._view
        if not (self._search.is_due(view) and (self._is_searching or self._settings.recover)):
            return
        self._search = search = self._search.after(view)
        if search.slices_left or search.view is None:
            return
        self._chance = search.by_chance
        since = poses.between(search.view.odometry, view.odometry)
        found = view.map.polished(displace(search.places, np.array([since])), view.scan)
        self._places = self._places.including(found, _PROPOSED + search.evidence - self._chance)
        self._absorb(estimate)

    def _absorb(self, estimate: Gaussian) -> None:
        if not self._is_searching and len(self._places.odds):
            self._places = self._places.absorbing(_are_held(self._places.rivals, estimate))

    def _believe(self, places: Array, odds: Array) -> None:
        if len(places):
            self._state.belief = filter_of(self._state).among(self._state.belief, places, odds)

    def _move(self, estimate: Gaussian, fit: ScanFit) -> None:
        state, view, winner = self._state, self._view, self._places.rivals[0]
        self._places, better = self._places.won(estimate.mean), view.fit_at(winner)
        self._believe(winner[None], np.zeros(1))
        announce(state, view.topic, winner)
        status.SCORES.forget(state)
        status.judge(state, view, better, self._places)
        is_jump = not self._is_searching and _squared_distances(winner[None], estimate)[0] > 3**2
        if is_jump:  # which is never silent
            text = f"the scan match score is {fit.score:.2f}, and another place scores {better.score:.2f}"
            state.judge(Status.LOST, f"on {view.topic}, {text}")


def _squared_distances(places: Array, estimate: Gaussian) -> Array:
    gaps = poses.PLANAR.minus(places, estimate.mean)
    return linalg.squared_distances(linalg.cholesky(estimate.covariance), gaps)


def _are_held(places: Array, estimate: Gaussian) -> NDArray[np.bool_]:
    """Whether each is so close to the estimate that the filter can get there by itself."""
    are_covered = are_near(places, estimate.mean) & (_squared_distances(places, estimate) < 2**2)
    return are_covered | are_near(places, estimate.mean, _SAME)


def _views_in(step: Triple) -> float:
    return math.hypot(step[0], step[1]) / _VIEW[0] + abs(step[2]) / _VIEW[1]


def _evidence(view: View, places: Array) -> Array:
    """The log likelihood of the scan at each place, less that at a place which scores `lost_score`."""
    outline = view.outline
    return np.array([_evidence_of(fit_at(place, view.map.field, outline), view) for place in places])


def _evidence_of(fit: ScanFit, view: View) -> float:
    """Beams that are cut short never count against a place, since a crowd causes them too."""
    telling = fit.matched + fit.impossible
    against = _worth(fit.matched / max(telling, 1), view) * telling / sum(fit)
    return max(_worth(fit.score, view), min(against, 0.0))


def _worth(score: float, view: View) -> float:
    """Misfits count by their ratio, so a near-perfect fit says much, and a poor one little: maps grow old."""
    return _GAIN * math.log((1 + _FLAWS - view.settings.recovery.lost_score) / (1 + _FLAWS - score))


def _has_left_through_a_wall(view: View, place: Array) -> bool:
    """Beyond the map no scan can contradict a place, but the last metre of the way there can."""
    way = math.hypot(view.step[0], view.step[1])
    if not way or view.map.grid.value_at(place[:2]) != UNKNOWN:
        return False
    back = view.scan._replace(origin=(0.0, 0.0), hits=np.array([view.step[:2]]) / -way)
    return fit_at(place, view.map.field, back).impossible > 0


def has_borne_out(state: State) -> bool:
    """Whether the pose is sure enough to judge the map by."""
    return state.is_found and _MEMORY.get(state).places.is_borne_out


def start_afresh(state: State) -> None:
    """Forget the pose, and search the whole map for it."""
    anywhere = in_3d(np.diag([10.0**2, 10.0**2, math.pi**2]))
    guess = state.dynamics.placed(state.moments, Transform.from_planar(*state.pose.planar), anywhere)
    state.belief = state.filter.unknown(guess)
    state.memos.clear()
    _MEMORY.set(state, _Memory(NOWHERE))
    state.judge(Status.SEARCHING, "a search was asked for; to end it, publish the pose on initialpose")


def waits_for_pose(state: State, view: View) -> bool:
    was_asked = _MEMORY.get(state).places.status is Status.SEARCHING
    return state.status is Status.SEARCHING and not (view.settings.recovery.global_search or was_asked)
