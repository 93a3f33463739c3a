"""Finding a robot whose pose is unknown. The places that a search finds compete within the belief."""

from typing import NamedTuple

import numpy as np

from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.laser.fit import ScanFit
from estimator_nodes.sensors.lidar.odds import LUCK, OVERWHELMING
from estimator_nodes.sensors.lidar.trail import GAIN, views_in
from estimator_nodes.sensors.lidar.view import View
from estimator_nodes.sensors.lidar.watch import ALIKE, SEARCH_INTERVAL, are_within

_AS_GOOD = 0.06  # a place this close to the best score is its rival
_CONCENTRATED = np.array([0.3, 0.3, 0.15]) ** 2  # variances of x, y and yaw, rivals included
_EXTRA_WINS = 2  # slices beyond one sweep, so that even on a small map one scan decides nothing
_PATIENCE = 0.02  # views that a scan is worth to a robot that stands still
_NOWHERE = np.empty((0, 3))


class Contest(NamedTuple):
    """A place wins by leading alone while the whole map is searched once more, and by fitting better."""

    next_search: int = 0
    attempts: int = 0
    leads_since: int = 0  # the attempt from which a win is counted
    has_rivals: bool = False  # after the last scan
    support: float = 0.0  # the leader's, from the views before this one
    runners_up: tuple[float, ...] = ()  # the best score away from the leader, in each slice of the last sweep

    def searched(self, view: View, stamp: int, leader: Gaussian, fit: ScanFit) -> tuple["Contest", Array]:
        """Also gives the places in the map's next slice that deserve a hearing."""
        if stamp < self.next_search or view.scan.is_covered or not view.map.has_free_space:
            return self, _NOWHERE
        places = view.map.search(view.scan, self.attempts)
        scores = np.array([view.fit_at(place).score for place in places])
        runner_up = scores[[not are_within(place, leader.mean, ALIKE) for place in places]].max(initial=0.0)
        contest = self._replace(
            next_search=stamp + SEARCH_INTERVAL,
            attempts=self.attempts + 1,
            runners_up=(*self.runners_up, runner_up)[-view.map.slice_count :],
        )
        return contest, places[scores >= max(scores.max(), fit.score) - _AS_GOOD]

    def before_scan(self, leader: Gaussian) -> "Contest":
        """Rivals that have gone since the last scan were ruled out by a landmark or a fix."""
        return self._replace(has_rivals=False) if self.has_rivals and _is_alone(leader) else self

    def after(self, view: View, leader: Gaussian, fit: ScanFit) -> "Contest":
        if view.scan.is_covered:
            return self
        evidence = self._evidence(view, fit)
        support = max(0.0, self.support + evidence * (views_in(view.step) + _PATIENCE))
        if not _is_alone(leader) and evidence >= 0:
            return self._replace(has_rivals=True, support=support)
        # If scans wore the rivals down, so might chance have. They get another hearing.
        if evidence < 0 or self.has_rivals:
            return self._replace(has_rivals=False, leads_since=self.attempts, support=0.0)
        return self._replace(support=support)

    def is_won(self, view: View, leader: Gaussian, fit: ScanFit) -> bool:
        has_lasted = self.attempts - self.leads_since >= view.map.slice_count + _EXTRA_WINS
        is_supported = self.support + self._evidence(view, fit) - GAIN * LUCK > OVERWHELMING
        return has_lasted and is_supported and not self.has_rivals and _is_alone(leader)

    def _evidence(self, view: View, fit: ScanFit) -> float:
        """The runner-up shows what a wrong place can score, which is much in a building that repeats itself.

        But each view has another runner-up, so a leader that always fits well gains on them all.
        """
        settings = view.settings.recovery
        fits_well = (1 + settings.degraded_score) / 2
        return GAIN * (fit.score - min(max([settings.lost_score, *self.runners_up]), fits_well))


def _is_alone(leader: Gaussian) -> bool:
    return bool((leader.covariance.diagonal() < _CONCENTRATED).all())
