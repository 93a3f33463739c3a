"""Fusing landmark sightings, noticing when they stop fitting, and finding the robot again."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.gate import Gate
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimation.sensor import Sensor
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.estimator_engine import Witness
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
_MISFIT_RATE = 0.1  # how fast the running share of rejected sightings follows each one
_DOUBTFUL, _AMISS, _LOST = 0.3, 0.45, 0.7  # shares of rejected sightings
_SEARCH_INTERVAL = SECOND // 2
_PATIENCE = 10 * SECOND  # a misread id can repeat for seconds, and a search usually gets there first
_CONCENTRATED = 0.5  # m, and rad: a filter that searches by itself has found the robot


class _Doubt(NamedTuple):
    misfit: float = 0.0
    evidence: Evidence = Evidence()  # gathered only while in doubt
    next_search: int = 0


class LandmarkSensor(Sensor[Sightings]):
    def __init__(self, settings: LandmarkInput, landmarks: LandmarkMap, witnesses: Sequence[Witness]) -> None:
        super().__init__(settings.topic)
        self._settings, self._landmarks, self._witnesses = settings, landmarks, witnesses
        self._amiss = f"about half of the sightings on {settings.topic} fit no landmark"
        self._doubt = Memo(_Doubt())
        self._scale = range_scale_of(settings)
        self._gate = Gate(settings.topic, settings.rejection_threshold, _PATIENCE)

    def fuse(self, state: State, reading: Sightings) -> None:
        seen = reading.seen
        for witness in self._witnesses:
            seen = witness(state, self._settings, seen)
        seen = self._landmarks_among(state, seen)
        if not seen or (state.status is Status.SEARCHING and not self._can_search(state, seen)):
            return
        misfit, evidence, next_search = self._doubt.get(state)
        if evidence.clues:
            evidence = evidence.moved_to(state.pose.planar)
        if state.status is not Status.SEARCHING or state.filter.searches:
            for accepted in self._fuse_all(state, seen):
                misfit += _MISFIT_RATE * ((not accepted) - misfit)
            state.belief = state.filter.settle(state.belief)
        if state.is_found and misfit < _DOUBTFUL:
            if state.reason == self._amiss:
                state.judge(Status.TRACKING)
            self._doubt.set(state, _Doubt(misfit))
            return
        clues = [self._clue(sighting, state.stamp) for sighting in seen]
        doubt = _Doubt(misfit, evidence.including(clues, state.pose.planar, state.stamp), next_search)
        self._doubt.set(state, self._resolve(state, doubt))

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

    def _resolve(self, state: State, doubt: _Doubt) -> _Doubt:
        """Decide what a spell of doubt means: lost, found, or nothing yet."""
        if state.is_found and doubt.misfit > _LOST and doubt.evidence.is_varied:
            state.judge(Status.LOST, f"{doubt.misfit:.0%} of the latest sightings on {self.topic} do not fit")
        elif not state.is_found and doubt.misfit < _DOUBTFUL and self._has_recovered(state):
            state.judge(Status.TRACKING)
        elif state.is_found and doubt.misfit > _AMISS and doubt.evidence.lacks_ids:
            # From a wrong pose, many of these fit some landmark by chance. Clutter looks the same.
            state.judge(Status.DEGRADED, self._amiss)
        is_trusted = state.is_found and state.reason != self._amiss
        # A filter's own search can end in the wrong place, where nothing fits. Then it needs help too.
        searches_itself = state.filter.searches and state.status is Status.SEARCHING and doubt.misfit < _LOST
        if is_trusted or searches_itself or state.stamp < doubt.next_search:
            return doubt
        return self._search(state, doubt)

    def _has_recovered(self, state: State) -> bool:
        return state.status is Status.LOST or (
            state.filter.searches and max(_pose_sigmas(state)) < _CONCENTRATED
        )

    def _search(self, state: State, doubt: _Doubt) -> _Doubt:
        seen = (clue.sighting for clue in doubt.evidence.clues)
        found = find_pose(doubt.evidence) if self._can_search(state, seen) else None
        if found is None:
            return doubt._replace(next_search=state.stamp + _SEARCH_INTERVAL)
        x, y, yaw = found.mean.tolist()
        pose = state.pose
        state.place(
            Transform.from_rpy((x, y, pose.translation[2]), (*pose.rpy[:2], yaw)), in_3d(found.covariance)
        )
        state.monitor.used(self.topic)
        state.monitor.inform("found", f"{self.topic} places the robot at ({x:.2f}, {y:.2f}), yaw {yaw:.2f}.")
        return _Doubt()


def _pose_sigmas(state: State) -> tuple[float, float]:
    x, y, yaw = state.moments.covariance.diagonal()[state.dynamics.planar_slots]
    return math.sqrt(x + y), math.sqrt(yaw)
