"""The one test by which a pose is given up: the log odds that the robot is at a rival place instead.

The rival must stand out from every other place, and from what chance would find. And it must lead the held
pose by more than stands against it: the trust that the pose has earned, or close by, its covariance.
"""

import math
from typing import NamedTuple

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.models.poses import PLANAR
from estimator_nodes.sensors.lidar.trail import GAIN, ScanTrail

OVERWHELMING = 3.0
GIVEN = 7.0  # the trust in a pose that was given, before any scan bears it out
LOOK_ALIKE = GIVEN  # the most that a better fit counts for far away, since buildings repeat themselves
_SCORE_GAIN = 35.0  # for one view, by the lead in score
LUCK = 0.1  # the score that the best of a search's thousands of places gains on one view
_TAIL = 8.0  # of the Student distribution of a pose's drift


class Rival(NamedTuple):
    pose: Array  # when the trail's last glimpse was taken
    score: float  # over the trail
    lead: float  # over the held pose, from the beams that match

    @classmethod
    def at(cls, pose: Array, trail: ScanTrail, known: SearchableMap) -> "Rival":
        pairs = list(zip(trail.glimpses, trail.fits_from(pose, known), strict=True))
        score = sum(each.views * fit.score for each, fit in pairs) / trail.views
        return cls(
            pose, score, GAIN * sum(each.views * (fit.matching - each.fit.matching) for each, fit in pairs)
        )

    def distinction(self, views: float, next_best: float, by_chance: float) -> float:
        """The log odds that it fits so well for being the right place. Views are not quite independent."""
        return _SCORE_GAIN * math.sqrt(views) * (self.score - max(next_best, by_chance + LUCK / views))

    def odds_of_drift(self, held: Gaussian, trust: float) -> float:
        distance, _ = linalg.score(linalg.cholesky(held.covariance), PLANAR.minus(self.pose, held.mean))
        return self.lead - min(trust, _TAIL * math.log1p(distance**2 / (2 * _TAIL)))

    def odds_of_carry(self, trust: float, doubt: float) -> float:
        return min(self.lead, LOOK_ALIKE) + doubt - trust
