"""Fusing landmark sightings, noticing when they stop fitting, and finding the robot again."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.gate import Gate
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimation.places import GIVEN, NOWHERE, SURE, Places, announce
from estimator_nodes.core.estimation.sensor import Sensor
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.estimator_engine import SightingFilter
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.evidence import Clue, Evidence
from estimator_nodes.models.finder import find_pose
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.models.sighted import Sighting, Sightings, combined
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.landmarks.parameters import LandmarkInput
from estimator_nodes.sensors.landmarks.states import range_scale_of

_AT_ONCE = 6  # more good sightings than this would often fail the gate together
_CANDIDATES = 4  # landmarks tried for a sighting with no id
_MOST_ALIKE = 1000  # landmarks among which a sighting with no id can be searched for
_FITS, _FITS_WITHOUT_ID = (0.5, 0.15), (0.8, 0.5)  # the chance of that at the right pose, and at a wrong one
_HAZARD = -7.0  # the log odds that the robot is carried off between two messages
_SEARCH_INTERVAL = SECOND // 2
_PATIENCE = 10 * SECOND  # a misread id can repeat for seconds, and a search usually gets there first
_CONCENTRATED = 0.5  # m, and rad: a filter that searches by itself has found the robot


class _Sighted(NamedTuple):
    places: Places = Places(-_HAZARD)
    evidence: Evidence = Evidence()  # gathered only while in doubt
    next_search: int = 0


class LandmarkSensor(Sensor[Sightings]):
    def __init__(
        self, settings: LandmarkInput, landmarks: LandmarkMap, sighting_filters: Sequence[SightingFilter]
    ) -> None:
        super().__init__(settings.topic)
        self._settings, self._landmarks, self._sighting_filters = settings, landmarks, sighting_filters
        self._memory = Memo(_Sighted())
        self._scale = range_scale_of(settings)
        self._gate = Gate(settings.topic, settings.rejection_threshold, _PATIENCE)

    def fuse(self, state: State, reading: Sightings) -> None:
        seen = reading.seen
        for keep in self._sighting_filters:
            seen = keep(state, self._settings, seen)
        seen = self._landmarks_among(state, seen)
        if not seen or (state.status is Status.SEARCHING and not self._can_search(state, seen)):
            return
        before, evidence, next_search = self._memory.get(state)
        if evidence.clues:
            evidence = evidence.moved_to(state.pose.planar)
        is_searching, places = state.status is Status.SEARCHING, before
        if state.filter.searches or not is_searching:
            outcomes = zip(seen, self._fuse_all(state, seen), strict=True)
            places = before.disturbed(_HAZARD).weighed(sum(_worth(*each, before) for each in outcomes))
            state.belief = state.filter.settle(state.belief)
        if places.is_borne_out and not is_searching:
            evidence = Evidence()
        else:
            clues = [self._clue(sighting, state.stamp) for sighting in seen]
            evidence = evidence.including(clues, state.pose.planar, state.stamp)
        # One landmark that does not fit may have been misread, or moved, however often it is seen.
        least = -GIVEN if evidence.is_varied or is_searching else min(before.held, GIVEN)
        places = Places(max(places.held, least))
        self._judge(state, before, places)
        # A filter's own search can end in the wrong place, where nothing fits. Then it needs help too.
        needs_help = state.status is Status.SEARCHING and not state.filter.searches
        if (needs_help or places.status is not Status.TRACKING) and state.stamp >= next_search:
            next_search = state.stamp + _SEARCH_INTERVAL
            if self._search(state, NOWHERE if needs_help else places, evidence):
                places, evidence = Places(), Evidence()
        self._memory.set(state, _Sighted(places, evidence, next_search))

    def _clue(self, sighting: Sighting, stamp: int) -> Clue:
        return Clue(
            sighting, self._landmarks.positions_for(sighting.id), self._settings.sigmas(sighting.range), stamp
        )

    def _landmarks_among(self, state: State, seen: list[Sighting]) -> list[Sighting]:
        rows = self._landmarks.rows
        known = [sighting for sighting in seen if sighting.id in rows or sighting.id is None]
        for _ in range(len(seen) - len(known)):
            state.monitor.rejected(self.topic, "unknown id")
        return known

    def _can_search(self, state: State, seen: Iterable[Sighting]) -> bool:
        if len(self._landmarks) <= _MOST_ALIKE or all(sighting.id is not None for sighting in seen):
            return True
        state.monitor.warn(
            (self.topic, "too many alike"),
            f"{self.topic}: without ids, a search covers at most {_MOST_ALIKE} landmarks, "
            f"and there are {len(self._landmarks)}; publish the pose on initialpose.",
        )
        return False

    def _fuse_all(self, state: State, seen: list[Sighting]) -> list[bool]:
        """Most sightings fit, so they are tried several at once, and singly only if that fails."""
        outcomes: list[bool] = []
        for start in range(0, len(seen), _AT_ONCE):
            batch = seen[start : start + _AT_ONCE]
            if len(batch) > 1 and state.is_found and self._fuse_together(state, batch):
                outcomes += [True] * len(batch)
            else:
                outcomes += [self._fuse_one(state, sighting) for sighting in batch]
        return outcomes

    def _fuse_together(self, state: State, seen: list[Sighting]) -> bool:
        ids = [sighting.id for sighting in seen if sighting.id is not None]
        if len(ids) < len(seen):
            return False
        landmarks = self._landmarks.positions_of(ids)
        noises = [self._settings.sigmas(sighting.range) for sighting in seen]
        model, z = combined(seen, landmarks, noises, state.dynamics.space, self._scale)
        return self._gate.fuse_together(state, model, z, len(seen))

    def _fuse_one(self, state: State, sighting: Sighting) -> bool:
        sigmas, space = self._settings.sigmas(sighting.range), state.dynamics.space
        landmarks = self._candidates(state, sighting, sigmas)
        models = [sighting.model(landmark, sigmas, space, self._scale) for landmark in landmarks]
        return self._gate.fuse(state, models, sighting.z).accepted

    def _candidates(self, state: State, sighting: Sighting, sigmas: tuple[float, float]) -> Array:
        if sighting.id is not None:
            return self._landmarks.positions_for(sighting.id)
        if not state.is_found and state.filter.searches and self._can_search(state, [sighting]):
            return self._landmarks.positions
        position_sigma, yaw_sigma = _pose_sigmas(state)
        widened = (
            sigmas[0] + position_sigma,
            sigmas[1] + yaw_sigma + position_sigma / max(sighting.range or 1, 1),
        )
        misfits = sighting.misfits(np.array([state.pose.planar]), self._landmarks.positions, widened)[0]
        return self._landmarks.positions[np.argsort(misfits)[:_CANDIDATES]]

    def _judge(self, state: State, before: Places, places: Places) -> None:
        """Only on a change, since other sensors judge the pose too."""
        if state.status is Status.SEARCHING:
            if state.filter.searches and places.is_borne_out and max(_pose_sigmas(state)) < _CONCENTRATED:
                state.judge(Status.TRACKING)
        elif places.status is not before.status:
            reason = f"too many of the latest sightings on {self.topic} do not fit"
            state.judge(places.status, "" if places.status is Status.TRACKING else reason)

    def _search(self, state: State, places: Places, evidence: Evidence) -> bool:
        """A pose that the sightings alone determine is better than a given one. Says whether it has won."""
        found = (
            find_pose(evidence)
            if self._can_search(state, (clue.sighting for clue in evidence.clues))
            else None
        )
        if found is None or not places.including(found.mean[None], np.array([GIVEN + SURE])).has_winner:
            return False
        (x, y, yaw), pose = found.mean.tolist(), state.pose
        state.place(
            Transform.from_rpy((x, y, pose.translation[2]), (*pose.rpy[:2], yaw)), in_3d(found.covariance)
        )
        state.monitor.used(self.topic)
        announce(state, self.topic, found.mean)
        return True


def _worth(sighting: Sighting, fits: bool, places: Places) -> float:
    """The log likelihood of that at the held pose, less that elsewhere.

    With no ids, half of the sightings may fit a wrong pose. Clutter looks the same, so that is reason
    enough for doubt and a search, but not to be lost.
    """
    right, wrong = _FITS_WITHOUT_ID if sighting.id is None and places.held > SURE / 2 else _FITS
    return math.log(right / wrong if fits else (1 - right) / (1 - wrong))


def _pose_sigmas(state: State) -> tuple[float, float]:
    x, y, yaw = state.moments.covariance.diagonal()[state.dynamics.planar_slots]
    return math.sqrt(x + y), math.sqrt(yaw)
