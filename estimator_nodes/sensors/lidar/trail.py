"""The last few views, by which one place is weighed against another.

Evidence is counted by the view and not by the scan, since a second look from one place tells nothing new.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.laser.fit import ScanFit, fit_at
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.sensors.lidar.view import View

GAIN = 20.0  # log odds for a view, by the share of its beams
_VIEW_DISTANCE, _VIEW_TURN = 2.0, math.pi  # that bring a wholly new view
_SPACING, _MOST_GLIMPSES = 0.5, 12  # views from one glimpse to the next
_SECOND_LOOK = 2 * SECOND  # of a robot that stands still, in case someone stood in the way


def views_in(step: Triple) -> float:
    return min(1.0, math.hypot(step[0], step[1]) / _VIEW_DISTANCE + abs(step[2]) / _VIEW_TURN)


class Glimpse(NamedTuple):
    stamp: int
    pose: Triple  # by lidar odometry
    scan: Scan
    fit: ScanFit  # at the pose that was held
    views: float

    @classmethod
    def of(cls, view: View, held: Array, views: float) -> "Glimpse":
        scan = view.outline
        return cls(view.stamp, view.odometry, scan, fit_at(held, view.map.field, scan), views)


class ScanTrail(NamedTuple):
    """Glimpses that unbroken lidar odometry ties together, oldest first."""

    glimpses: tuple[Glimpse, ...] = ()
    taken: int = 0  # how many there have been

    @property
    def views(self) -> float:
        return sum(each.views for each in self.glimpses)

    def after(self, view: View, held: Array, looks_again: bool) -> "ScanTrail":
        if not self.glimpses:
            return ScanTrail((Glimpse.of(view, held, 1.0),), 1)
        last = self.glimpses[-1]
        views = views_in(poses.between(last.pose, view.odometry))
        if views >= _SPACING:
            return ScanTrail(
                (*self.glimpses, Glimpse.of(view, held, views))[-_MOST_GLIMPSES:], self.taken + 1
            )
        if looks_again and abs(view.stamp - last.stamp) > _SECOND_LOOK and view.is_still:
            return ScanTrail(
                (*self.glimpses[:-1], Glimpse.of(view, held, min(1.0, last.views + views))), self.taken
            )
        return self

    def support(self, par: float) -> float:
        """For the held pose, from the last glimpse."""
        return self.glimpses[-1].views * GAIN * max(0.0, self.glimpses[-1].fit.surplus(par))

    def doubt(self, par: float) -> float:
        """Against it, from the glimpses that score under par, less what later ones have made good."""
        doubt = 0.0
        for each in self.glimpses:
            doubt = max(0.0, doubt - each.views * GAIN * each.fit.surplus(par))
        return doubt

    def fits_from(self, place: Array, known: SearchableMap) -> list[ScanFit]:
        """How each glimpse fits, if the last was seen from this place. Odometry's drift is polished off."""
        fits, later = [], self.glimpses[-1].pose
        for glimpse in reversed(self.glimpses):
            guess = poses.compose(poses.triple(place), poses.between(later, glimpse.pose))
            place, later = known.polished(np.array(guess), glimpse.scan), glimpse.pose
            fits.append(fit_at(place, known.field, glimpse.scan))
        return fits[::-1]
