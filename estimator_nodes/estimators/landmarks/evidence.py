"""Recent sightings, carried along by dead reckoning as if all were made from the present pose."""

import math
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.estimators.landmarks.sightings import Sighting
from estimator_nodes.filters.rotation import Triple, wrap
from estimator_nodes.models import poses

_MOST_SIGHTINGS = 24
_LONGEST_AGE = 60 * SECOND
_NEW_VIEWPOINT = 0.3  # m; from nearer than this, a second look at a landmark has the same errors


class Carried(NamedTuple):
    sighting: Sighting
    stamp: int
    distance: float = 0.0  # travelled since
    turn: float = 0.0

    def after(self, step: Triple) -> "Carried":
        seen = self.sighting
        x, y, _ = poses.between(step, (seen.mount[0], seen.mount[1], 0.0))
        bearing = None if seen.bearing is None else wrap(seen.bearing - step[2])
        moved = seen._replace(bearing=bearing, mount=(x, y, seen.mount[2]))
        return Carried(moved, self.stamp, self.distance + math.hypot(*step[:2]), self.turn + abs(step[2]))

    def is_repeated_by(self, new: Sighting) -> bool:
        """Looks from one place count once. Looks along the way are kept at fixed spacing."""
        return self.sighting.id == new.id and self.distance < _NEW_VIEWPOINT


class Evidence(NamedTuple):
    sightings: tuple[Carried, ...] = ()
    pose: Triple = (0.0, 0.0, 0.0)  # the estimate when they were last brought up to date
    is_varied: bool = False

    def moved_to(self, pose: Triple) -> "Evidence":
        step = poses.between(self.pose, pose)
        return Evidence(tuple(old.after(step) for old in self.sightings), pose)

    def including(self, seen: list[Sighting], pose: Triple, stamp: int) -> "Evidence":
        kept = [old for old in self.sightings if stamp - old.stamp < _LONGEST_AGE]
        for new in seen:
            repeats = [old for old in kept if old.stamp < stamp and old.is_repeated_by(new)]
            kept = [old for old in kept if old not in repeats]
            # The newer look inherits the distance, or a slow robot would never gain a second viewpoint.
            kept.append(Carried(new, stamp, max((old.distance for old in repeats), default=0.0)))
        ids = {carried.sighting.id for carried in kept}
        return Evidence(tuple(kept[-_MOST_SIGHTINGS:]), pose, is_varied=len(ids) > 1 or None in ids)
