"""Where the robot may be: at the pose that is held, at a rival place that a search proposed, or elsewhere.

A sensor brings the search, and says how much likelier a reading is at each place than elsewhere. The rest
is Bayes' rule. All odds are logarithms, and against "elsewhere".
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.state import State
from estimator_nodes.filters.compiled import Array, Indices
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.displacement import displace

SURE = math.log(20)
GIVEN = math.log(100)  # for a pose that someone gave
MOST_RIVALS = 16
_HOPELESS = 12.0  # behind the likeliest
_ONE_PLACE = 0.6, 0.3  # m and rad


class Places(NamedTuple):
    held: float = GIVEN  # minus infinity while no pose is held
    rivals: Array = np.empty((0, 3))  # x, y and yaw, the likeliest first
    odds: Array = np.empty(0)

    @property
    def confidence(self) -> float:
        """The log odds of the held pose against all else."""
        return self.held - _total(0.0, *self.odds) if len(self.odds) else self.held

    @property
    def is_borne_out(self) -> bool:
        return self.confidence > GIVEN

    @property
    def status(self) -> Status:
        if self.held == -math.inf:
            return Status.SEARCHING
        if self.confidence > SURE:
            return Status.TRACKING
        return Status.LOST if self.held < 0 else Status.DEGRADED

    @property
    def has_winner(self) -> bool:
        """Whether the first rival is so likely that the robot is to be moved there."""
        return len(self.odds) > 0 and self.odds[0] - _total(0.0, self.held, *self.odds[1:]) > SURE

    def moved(self, step: Triple) -> "Places":
        return self._replace(rivals=displace(self.rivals, np.array([step]))) if len(self.odds) else self

    def disturbed(self, hazard: float) -> "Places":
        """With these log odds, the robot has just been carried off, from wherever it was."""
        loss = _total(0.0, hazard, hazard + self.held, *(hazard + each for each in self.odds.tolist()))
        return Places(self.held - loss, self.rivals, self.odds - loss)

    def weighed(self, held: float, rivals: Array | float = 0.0) -> "Places":
        """By the log likelihood of a reading at each place, less that elsewhere."""
        weighed = Places(self.held + held)
        return weighed.including(self.rivals, self.odds + rivals) if len(self.odds) else weighed

    def shared(self, shares: Array) -> "Places":
        """The rivals divide their odds anew, since a reading has told them apart."""
        return self.weighed(0.0, np.log(shares + 1e-300) + _total(*self.odds) - self.odds)

    def including(self, places: Array, odds: Array) -> "Places":
        """A place that is proposed again keeps the better of its odds. They are of the same readings."""
        places, odds = np.vstack([self.rivals, places]), np.concatenate([self.odds, odds])
        are_hopeful = odds > odds.max(initial=max(self.held, 0.0)) - _HOPELESS
        places, odds = places[are_hopeful], odds[are_hopeful]
        kept = best_of(places, odds)
        return Places(self.held, places[kept], odds[kept])

    def absorbing(self, are_held: NDArray[np.bool_]) -> "Places":
        """Rivals that have come to lie on the held pose are no rivals."""
        return Places(
            self.odds[are_held].max(initial=self.held), self.rivals[~are_held], self.odds[~are_held]
        )

    def won(self, held: Array) -> "Places":
        """The first rival is held from now on, and the pose that it replaces may still win it back."""
        return Places(self.odds[0], self.rivals[1:], self.odds[1:]).including(
            held[None], np.array([self.held])
        )


NOWHERE = Places(-math.inf)


def announce(state: State, topic: str, place: Array) -> None:
    x, y, yaw = place
    state.monitor.inform("found", f"{topic} places the robot at ({x:.2f}, {y:.2f}), yaw {yaw:.2f}.")


def are_near(places: Array, others: Array, reach: tuple[float, float] = _ONE_PLACE) -> NDArray[np.bool_]:
    gaps = places - others
    return (np.hypot(gaps[..., 0], gaps[..., 1]) < reach[0]) & (np.cos(gaps[..., 2]) > math.cos(reach[1]))


def best_of(places: Array, odds: Array) -> Indices:
    """The likeliest few, in order, and none that is near a likelier one."""
    order, kept = np.argsort(-odds, kind="stable"), list[int]()
    while len(order) and len(kept) < MOST_RIVALS:
        kept.append(order[0])
        order = order[1:][~are_near(places[order[1:]], places[order[0]])]
    return np.array(kept, np.int64)


def _total(*odds: float) -> float:
    best = max(odds)
    return best + math.log(sum([math.exp(each - best) for each in odds]))
