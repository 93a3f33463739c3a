"""Recent sightings, carried along by dead reckoning as if all were made from the present pose."""

import math
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.sighted import Sighting

_MOST_CLUES = 24
_LONGEST_AGE = 60 * SECOND
_NEW_VIEWPOINT = 0.3  # m; from nearer than this, a second look at a landmark has the same errors
_RECKONING_ERROR = 0.05  # of the distance and the turn since a sighting


class Clue(NamedTuple):
    sighting: Sighting
    landmarks: Array  # that it may be of
    noise: tuple[float, float]  # of range and bearing, when it was made
    stamp: int
    distance: float = 0.0  # travelled since
    turn: float = 0.0

    @property
    def sigmas(self) -> tuple[float, float]:
        return (
            math.hypot(self.noise[0], _RECKONING_ERROR * self.distance),
            math.hypot(self.noise[1], _RECKONING_ERROR * (self.distance + self.turn)),
        )

    def misfits(self, robot_poses: Array) -> Array:
        return self.sighting.misfits(robot_poses, self.landmarks, self.sigmas)

    def after(self, step: Triple) -> "Clue":
        distance, turn = self.distance + math.hypot(*step[:2]), self.turn + abs(step[2])
        return self._replace(sighting=self.sighting.after(step), distance=distance, turn=turn)

    def is_repeated_by(self, new: "Clue") -> bool:
        return (
            self.sighting.id == new.sighting.id and self.stamp < new.stamp and self.distance < _NEW_VIEWPOINT
        )


class Evidence(NamedTuple):
    clues: tuple[Clue, ...] = ()
    pose: Triple = (0.0, 0.0, 0.0)  # the estimate when they were last brought up to date

    @property
    def is_varied(self) -> bool:
        return len({clue.sighting.id for clue in self.clues}) > 1 or self.lacks_ids

    @property
    def lacks_ids(self) -> bool:
        return any(clue.sighting.id is None for clue in self.clues)

    def moved_to(self, pose: Triple) -> "Evidence":
        step = poses.between(self.pose, pose)
        return Evidence(tuple(clue.after(step) for clue in self.clues), pose)

    def including(self, news: list[Clue], pose: Triple, stamp: int) -> "Evidence":
        kept = [clue for clue in self.clues if stamp - clue.stamp < _LONGEST_AGE]
        added = []
        for new in news:
            # The newer look inherits the distance, or a slow robot would never gain a second viewpoint.
            inherited = max((old.distance for old in kept if old.is_repeated_by(new)), default=0.0)
            added.append(new._replace(distance=inherited))
        kept = [old for old in kept if not any(old.is_repeated_by(new) for new in news)]
        return Evidence((*kept, *added)[-_MOST_CLUES:], pose)
