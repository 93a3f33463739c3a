"""Localization on a map. A search proposes places, and each sweep weighs them by how well it fits there."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.fusion.channels import POSITION
from estimator_nodes.core.fusion.restart import note_measured
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.models.cloud.matching import Match, coverage_of, fit_of, match, merit_of
from estimator_nodes.models.cloud.search import QUARTERS, Search, is_same_place, track
from estimator_nodes.models.cloud.sweep import Sweep
from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.sweeps.matches import (
    LEAST_FIT,
    USUAL_RATE,
    WORSE,
    Guess,
    Matched,
    SweepMeasurement,
)
from estimator_nodes.sensors.sweeps.parameters import LidarInput, SweepSettings

_EVIDENCE = 30.0  # the log likelihood of a view in which all fits, over one in which nothing does
_NEW_VIEW = 4.0  # cells by which its points must move before a sweep is fresh evidence
_KIDNAP = 0.01  # the odds of that, once sweeps have stopped fitting
_SURE = 0.99
_UNMAPPED = 0.7  # what a point far from the whole map counts for, if one that fits counts for 1
_STRAYS = 0.25  # the share of a sweep that may lie near the map without fitting it
_GOOD_FIT = 0.9  # what is usual until the map has shown otherwise


class _Hold(NamedTuple):
    odds: float  # against the likeliest place, of one that the search may propose
    fitted: Transform | None = None  # where the last sweep was matched, if anywhere
    usual_fit: float = _GOOD_FIT
    due: tuple[tuple[int, int], ...] = ()  # the tiles and quarters that the search has yet to look at


class _View(NamedTuple):
    """One sweep, the map, and what is remembered of the two."""

    state: State
    sweep: Sweep
    search: Search
    hold: _Hold

    @property
    def bank(self) -> MultiHypothesisFilter:
        assert isinstance(self.state.filter, MultiHypothesisFilter)
        return self.state.filter

    def guess(self, moments: Gaussian) -> Guess:
        """A level state lacks the height and the tilt, which stay as they were."""
        guess, last = Guess(self.state, moments, self.state.dynamics.pose_slots, self.sweep), self.hold.fitted
        if last and "z" not in guess.space:
            guess.pose @= Transform.from_planar(*last.planar).inverse() @ last
        return guess

    def places(self) -> list[tuple[Gaussian, float]]:
        """The likeliest hypothesis at each place, the likeliest first, and the chance of that place."""
        mixture, chances = self.bank.mixture(self.state.belief), dict[int, float]()
        for index, (moments, weight) in enumerate(zip(mixture.components, mixture.weights, strict=True)):
            first = next((i for i in chances if self.are_one(mixture.components[i], moments)), index)
            chances[first] = chances.get(first, 0.0) + weight
        return [(mixture.components[index], chance) for index, chance in chances.items()]

    def are_one(self, one: Gaussian, other: Gaussian) -> bool:
        pose = self.state.dynamics.pose
        return is_same_place(pose(one.mean), pose(other.mean), self.search.surfaces)

    def merit(self, pose: Transform) -> float:
        """What falls where the map shows nothing says little against a place."""
        surfaces, sweep = self.search.surfaces, self.sweep
        fit = fit_of(surfaces, sweep, pose) + _UNMAPPED * (1 - coverage_of(surfaces, sweep, pose))
        return merit_of(surfaces, sweep, Match(pose, np.zeros((0, 6)), fit))

    def at(self, pose: Transform) -> Gaussian:
        """The likeliest hypothesis, moved to a match. The next sweeps make it surer."""
        sigmas = np.repeat((self.sweep.cell, self.sweep.cell / self.sweep.lever), 3)
        return self.state.dynamics.placed(self.state.likeliest, pose, np.diag(sigmas**2))


class Localizer:
    def __init__(self, source: LidarInput, settings: SweepSettings) -> None:
        self._topic, self._delay = source.topic, source.time_offset
        self._measurement = SweepMeasurement(
            Channel(source.topic, POSITION, source.offers, source.life), source, settings
        )
        self._hold: Memo[_Hold | None] = Memo(None)

    def fuse(self, state: State, sweep: Sweep, search: Search) -> bool:
        """Whether the map alone holds the robot, so that there is no need for odometry."""
        view = _View(state, sweep, search, _Hold(math.inf))
        view = view._replace(hold=self._hold.get(state) or self._first_hold(view))
        found = None
        if view.hold.odds < math.inf:
            places = [moments for moments, _ in view.places()]
            found = self._follow(view) if len(places) == 1 else self._weigh(view, places)
        fit, hold = found.fit if found else 0.0, view.hold
        is_poor = fit < max(WORSE * hold.usual_fit, LEAST_FIT)
        is_at_edge = is_poor and state.is_found and self._is_at_edge(view)
        if is_poor and not (hold.due or is_at_edge):
            # With nothing to vouch for the step that led here, this place is no likelier than another.
            odds = hold.odds if self._measurement.is_guided else max(hold.odds, 1.0)
            hold = hold._replace(odds=odds, due=_nearest_first(search, state.pose))
        if hold.due:
            hold, found = self._search(view._replace(hold=hold), found)
        self._judge(view._replace(hold=hold), found, is_at_edge)
        if found and not hold.due:
            usual_fit = hold.usual_fit + USUAL_RATE * (found.fit - hold.usual_fit)
            hold = _Hold(_KIDNAP, usual_fit=max(usual_fit, WORSE))
        self._hold.set(state, hold._replace(fitted=found.pose if found else None))
        return state.status is Status.TRACKING and fit > WORSE * _GOOD_FIT

    def _first_hold(self, view: _View) -> _Hold:
        """A pose that is given is rough, and most often lacks its height, roll and pitch."""
        state, sweep, search, hold = view
        if not state.is_found:
            return hold
        given = view.guess(state.likeliest)
        as_given, (levelled, *_) = (
            match(search.surfaces, sweep, given.pose),
            search.at(sweep, *given.pose.planar),
        )
        best = as_given if as_given.fit > WORSE * levelled.fit else levelled
        best = track(search.surfaces, sweep, [best.pose], given.reach, WORSE * _GOOD_FIT, 2 * given.reach)
        if best.fit < LEAST_FIT:
            return _Hold(1.0)
        covariance = given.covariance + np.diag([0.0, 0.0, 1.0, 0.01, 0.01, 0.0]) * (not sweep.is_flat)
        state.place(best.pose, covariance)
        note_measured(state, POSE_NAMES)
        return _Hold(_KIDNAP, best.pose)

    def _track(self, view: _View, guesses: Sequence[Transform], reach: float, radius: float = 0.0) -> Match:
        """At the map's edge, more of a sweep may fit further in. That must not overrule the other sensors."""
        surfaces, sweep = view.search.surfaces, view.sweep
        found = track(surfaces, sweep, guesses, reach, WORSE * view.hold.usual_fit, radius)
        if not self._measurement.is_guided or sweep.separation(found.pose, guesses[0]) < reach + sweep.cell:
            return found
        near = match(surfaces, sweep, guesses[0], reach)
        is_clearer = _EVIDENCE * (view.merit(found.pose) - view.merit(near.pose)) > -math.log(_KIDNAP)
        return found if is_clearer else near._replace(fit=merit_of(surfaces, sweep, near))

    def _follow(self, view: _View) -> Match | None:
        state, sweep, search, hold = view
        guess, surfaces = view.guess(state.likeliest), search.surfaces
        if hold.fitted:
            radius = self._measurement.least_radius(state, surfaces)
            found = self._track(view, [guess.pose, hold.fitted], guess.reach, radius)
        else:
            found = self._track(view, [guess.pose], min(guess.reach, surfaces.basin))
        if found.fit < LEAST_FIT:
            return None
        is_jump = sweep.separation(found.pose, guess.pose) > max(guess.reach, 2 * surfaces.basin)
        if is_jump and self._measurement.is_guided:
            return self._propose(view, [found], None)
        self._measurement.fuse(state, Matched(guess, found, self._delay), found.fit > WORSE * hold.usual_fit)
        return found

    def _weigh(self, view: _View, places: Sequence[Gaussian]) -> Match | None:
        """A robot that stands still sees the same again, which must not decide a close call."""
        state, sweep, search, hold = view
        guesses = [view.guess(moments) for moments in places]
        basin = search.surfaces.basin
        tried = {each: self._track(view, [each.pose], min(each.reach, basin)) for each in guesses}
        way = sweep.separation(tried[guesses[0]].pose, hold.fitted) if hold.fitted else math.inf
        merits = {guess: view.merit(found.pose) for guess, found in tried.items()}
        is_blatant = merits[guesses[0]] < WORSE * max(merits.values())
        evidence = _EVIDENCE * (1.0 if is_blatant else min((way / (_NEW_VIEW * sweep.cell)) ** 2, 1.0))

        def nearest(moments: Gaussian) -> Guess:
            pose = state.dynamics.pose(moments.mean)
            return min(guesses, key=lambda guess: sweep.separation(guess.held, pose))

        def weighed(each: Filter[Any], belief: Any) -> tuple[Any, float]:
            place = nearest(moments := each.moments(belief))
            if (found := tried[place]).fit >= LEAST_FIT:
                model = Matched(view.guess(moments), found, self._delay)
                belief = each.update(belief, model, model.z, math.inf)[0]
            return belief, evidence * merits[place]

        state.belief = view.bank.weigh(state.belief, weighed)
        state.monitor.used(self._topic)
        return best if (best := tried[nearest(state.likeliest)]).fit >= LEAST_FIT else None

    def _is_at_edge(self, view: _View) -> bool:
        """Whether a sweep fits poorly only because much of it falls where the map shows nothing."""
        surfaces, sweep = view.search.surfaces, view.sweep
        found = match(surfaces, sweep, view.guess(view.state.likeliest).pose, 2 * sweep.cell)
        return coverage_of(surfaces, sweep, found.pose) < min(
            WORSE, merit_of(surfaces, sweep, found) + _STRAYS
        )

    def _search(self, view: _View, found: Match | None) -> tuple[_Hold, Match | None]:
        """While there is an estimate to publish, only a little is done for each sweep."""
        state, sweep, search, hold = view
        now = [
            each for each in hold.due[: 1 if state.is_found else len(QUARTERS)] if each[0] == hold.due[0][0]
        ]
        tile = search.tiles[now[0][0] % len(search.tiles)]  # the map may have been replaced
        proposals = [
            each
            for each in search.around(sweep, tile, quarters=[q for _, q in now])
            if merit_of(search.surfaces, sweep, each) >= LEAST_FIT
        ]
        odds = 1.0 if proposals and hold.odds == math.inf else hold.odds
        best = self._propose(view, proposals, found)
        return hold._replace(due=hold.due[len(now) :], odds=odds), best or found

    def _propose(self, view: _View, proposals: Sequence[Match], held: Match | None) -> Match | None:
        """Rivals to the likeliest place, where the sweep may be `held`. Gives any that then leads."""
        state, odds = view.state, view.hold.odds
        known = [moments for moments, _ in view.places()] if odds < math.inf else []
        rivals = [(view.at(each.pose), each) for each in proposals]
        rivals = [
            (moments, each)
            for moments, each in rivals
            if not any(view.are_one(moments, other) for other in known)
        ]
        if not rivals:
            return None
        least = view.merit(held.pose if held else view.guess(state.likeliest).pose)
        ratios = [math.exp(_EVIDENCE * (view.merit(each.pose) - least)) for _, each in rivals]
        mixture = Mixture([moments for moments, _ in rivals], ratios)
        state.belief = view.bank.any_of(
            state.belief, mixture, odds * sum(ratios), [self._measurement.channel]
        )
        note_measured(state, POSE_NAMES)
        return next((each for moments, each in rivals if view.are_one(moments, state.likeliest)), None)

    def _judge(self, view: _View, found: Match | None, is_at_edge: bool) -> None:
        state, sweeps = view.state, f"the sweeps on {self._topic}"
        if is_at_edge and not found:
            state.judge(Status.DEGRADED, f"the robot is beyond the map, so {sweeps} are only odometry")
        elif not found:
            if state.status is not Status.SEARCHING:
                state.judge(Status.LOST, f"{sweeps} do not fit the map here")
        elif view.hold.due:
            if state.is_found:
                state.judge(Status.DEGRADED, f"{sweeps} fit poorly, so other places are being tried")
        elif found.fit < WORSE * view.hold.usual_fit and not is_at_edge:
            state.judge(Status.DEGRADED, f"{sweeps} fit poorly, though no other place fits better")
        elif view.places()[0][1] < _SURE:
            state.judge(Status.DEGRADED, f"{sweeps} fit more than one place")
        else:
            state.judge(Status.TRACKING)


def _nearest_first(search: Search, pose: Transform) -> tuple[tuple[int, int], ...]:
    distances = np.hypot(*(search.tiles - pose.translation[:2]).T)
    return tuple((tile, quarter) for tile in distances.argsort().tolist() for quarter in QUARTERS)
