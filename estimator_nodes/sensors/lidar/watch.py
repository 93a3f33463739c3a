"""Watching over a pose that is held: what scans have made of it, and the search for its rivals."""

from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models import poses
from estimator_nodes.models.laser.fit import ScanFit
from estimator_nodes.sensors.lidar.odds import GIVEN, LOOK_ALIKE, OVERWHELMING, Rival
from estimator_nodes.sensors.lidar.trail import ScanTrail
from estimator_nodes.sensors.lidar.view import View

SEARCH_INTERVAL = SECOND // 6  # just under 0.2 s, so that a 5 or 10 Hz lidar gives five slices a second
_MOST_TRUST, _MOST_DOUBT = 30.0, 15.0  # so a pose that is well borne out is never called lost for its map
_BREAK, _SEAMLESS = 0.45, 0.64  # a scan's continuity with those before it, which leaves no trust and all
_SAME, ALIKE = (0.12, 0.04), (0.6, 0.3)  # m and rad from the held pose, and between rivals that are one
_UNBEATABLE = 0.9  # no rival can stand out from a pose that scores this
_MOST_RIVALS = 8


class _Search(NamedTuple):
    """Of the whole map, a slice at a time."""

    attempts: int = 0
    slices_left: int = 0
    stamp: int = 0
    rivals: tuple[Rival, ...] = ()  # best first

    def after(self, view: View, trail: ScanTrail) -> "_Search":
        if abs(view.stamp - self.stamp) < SEARCH_INTERVAL:
            return self
        places = view.map.search(trail.glimpses[-1].scan, self.attempts)[:_MOST_RIVALS]
        rivals = [*self.rivals, *(Rival.at(place, trail, view.map) for place in places)]
        rivals.sort(key=lambda rival: -rival.score)
        return _Search(self.attempts + 1, self.slices_left - 1, view.stamp, tuple(rivals[:_MOST_RIVALS]))


class Watch(NamedTuple):
    trust: float = GIVEN  # earned since the scans last broke off. A map that does not fit takes none away
    doubt: float = 0.0  # from the beams on the trail that passed through walls
    trail: ScanTrail = ScanTrail()
    search: _Search = _Search()

    @property
    def is_lost(self) -> bool:
        return min(self.doubt, _MOST_DOUBT) > self.trust + 1.0

    @property
    def is_borne_out(self) -> bool:
        return self.trust > GIVEN

    def after(self, view: View, held: Gaussian, fit: ScanFit, fall: float) -> tuple["Watch", Array | None]:
        """Count one more scan, whose score is `fall` under the last one's.

        Also gives the place that the robot must be in, if it is not the held one.
        """
        if view.overlap is None:
            return self, None
        watch, settings = self._across(view.overlap, fall, view), view.settings.recovery
        if watch.search.slices_left:
            # Meanwhile the trail stays as it is, so that all rivals are judged alike.
            watch = watch._replace(search=watch.search.after(view, watch.trail))
            return watch, None if watch.search.slices_left else watch._far_winner(view)
        is_beatable = fit.score < _UNBEATABLE
        trail = watch.trail.after(view, held.mean, looks_again=is_beatable)
        if trail is watch.trail:
            return watch, None
        earned = trail.support(settings.degraded_score) if trail.taken > watch.trail.taken else 0.0
        watch = Watch(
            min(watch.trust + earned, _MOST_TRUST), trail.doubt(settings.lost_score), trail, watch.search
        )
        if not (settings.recover and is_beatable):
            return watch, None
        if LOOK_ALIKE + watch.doubt - watch.trust > OVERWHELMING and view.map.has_free_space:
            watch = watch._replace(search=watch.search._replace(slices_left=view.map.slice_count, rivals=()))
        return watch, watch._near_winner(view, held)

    def _across(self, overlap: float, fall: float, view: View) -> "Watch":
        """A robot that is carried off sees a scan that has little in common with the last.

        So does one that rounds a corner, but what it sees is on the map. So what is new counts twice
        where the score falls with it.
        """
        continuity = overlap - min(fall, 1 - overlap)
        most = _MOST_TRUST * (max(0.0, continuity - _BREAK) / (_SEAMLESS - _BREAK)) ** 2
        trust = min(most, (1 - view.settings.recovery.recovery_alpha_slow) * self.trust)
        if most < GIVEN:
            return Watch(trust, search=_Search(self.search.attempts))
        return self if trust == self.trust else self._replace(trust=trust)

    def _near_winner(self, view: View, held: Gaussian) -> Array | None:
        place, by_chance = (
            view.map.search_near(held.mean, view.scan)[0],
            view.settings.recovery.degraded_score,
        )
        if are_within(place, held.mean, _SAME) or view.fit_at(place).score < by_chance:
            return None
        rival = Rival.at(place, self.trail, view.map)
        odds = min(rival.distinction(self.trail.views, 0.0, by_chance), rival.odds_of_drift(held, self.trust))
        return place if odds > OVERWHELMING else None

    def _far_winner(self, view: View) -> Array | None:
        best, *others = self.search.rivals
        next_best = max(
            (each.score for each in others if not are_within(each.pose, best.pose, ALIKE)), default=0
        )
        distinction = best.distinction(self.trail.views, next_best, view.settings.recovery.degraded_score)
        if min(distinction, best.odds_of_carry(self.trust, self.doubt)) <= OVERWHELMING:
            return None
        since = poses.between(self.trail.glimpses[-1].pose, view.odometry)
        return view.map.polished(np.array(poses.compose(poses.triple(best.pose), since)), view.scan)


def are_within(one: Array, other: Array, reach: tuple[float, float]) -> bool:
    distance, turn = poses.separation(poses.triple(one), poses.triple(other))
    return distance < reach[0] and turn < reach[1]
