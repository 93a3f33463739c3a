"""A run, as the steps by which its filter predicted."""

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.estimator import is_sound
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.filters import kalman, space
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.hypotheses import Origin

_LARGEST_UPDATE = 5.0  # standard deviations


class Mark(NamedTuple):
    """An estimate that was published, for which a smoothed one is wanted."""

    stamp: int
    status: Status


class Step(NamedTuple):
    belief: Gaussian
    status: Status
    marks: list[Mark]  # at its start
    motion: Motion
    predicted_mean: Array
    F: Array
    Q: Array
    room: Array | float  # what widened the belief, just before this step

    def leading_to(self, later: Gaussian, room: Array | float, states: space.Space) -> "Step":
        """With room for a restart or a relocation, which must not drag the path before it along."""
        Q = self.Q + room
        P, shift = self.belief.covariance, space.minus(states.kinds, later.mean, self.predicted_mean)
        _make_room(Q, self.F, P, shift, later.covariance)
        return self._replace(Q=Q)


class Lineage:
    """Picks the forebears of one hypothesis out of earlier beliefs, which come in order."""

    def __init__(self, state: State, winner: Origin | None) -> None:
        self._filter, self._idle, self._depth = state.filter, state.dynamics.idle, -1
        origins = [winner]
        while winner:
            origins.insert(0, winner := winner.parent)
        self._origins, self._depths = origins, {origin: depth for depth, origin in enumerate(origins)}

    def pick(self, belief: Any, motion: Motion) -> tuple[Gaussian, Motion, Array | float]:
        """Its moments and its motion, and the covariance that it has added since the last belief."""
        if not isinstance(self._filter, MultiHypothesisFilter):
            return self._filter.moments(belief), motion, 0.0
        one = max(belief.members, key=lambda each: self._depths.get(each.origin, -1))
        before, self._depth = self._depth, self._depths.get(one.origin, -1)
        passed = self._origins[before + 1 : self._depth + 1] if before >= 0 else []
        moves = motion if one.faults.keys().isdisjoint(motion.relies_on) else self._idle
        return self._filter.each.moments(one.belief), moves, sum(each.room for each in passed if each)


def steps_into(state: State, marks: deque[Mark], lineage: Lineage) -> Iterator[Step]:
    """Its predictions, cut at each mark that they pass. Those marks are taken from the queue."""
    for start, duration, control, before, status in state.predictions:
        (belief, motion, room), end = lineage.pick(before, control), start + duration
        while is_sound(belief.mean, belief.covariance):
            own = []
            while marks and marks[0].stamp <= start:
                own.append(marks.popleft())
            stop = marks[0].stamp if marks and marks[0].stamp < min(end, state.stamp) else end
            linearized = motion.model.linearize(belief.mean, motion.control, seconds(stop - start))
            yield Step(belief, status, own, motion, *linearized, room)
            if stop == end:
                break
            belief, start, room = kalman.moved(belief, *linearized), stop, 0.0


@kernel
def _make_room(Q: Array, F: Array, P: Array, shift: Array, later_P: Array) -> None:
    """An update shifts a variable by a few standard deviations, and never widens it. The rest was noise."""
    for i in range(len(Q)):
        predicted = Q[i, i]
        for j in range(len(Q)):
            for k in range(len(Q) if F[i, j] else 0):
                predicted += F[i, j] * P[j, k] * F[i, k]
        if shift[i] ** 2 > _LARGEST_UPDATE**2 * predicted:
            Q[i, i] += 1e4 * shift[i] ** 2
        if later_P[i, i] > 1.001 * predicted:
            Q[i, i] += later_P[i, i] - predicted
