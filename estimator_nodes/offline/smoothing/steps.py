"""A run, as the steps by which its filter predicted."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.estimator import is_sound
from estimator_nodes.core.estimation.state import State
from estimator_nodes.filters import kalman, space
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.gaussian import Gaussian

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

    def leading_to(self, later: Gaussian, states: space.Space) -> "Step":
        """With room for a restart or a relocation, which must not drag the path before it along."""
        Q = self.Q.copy()
        P, shift = self.belief.covariance, space.minus(states.kinds, later.mean, self.predicted_mean)
        return self._replace(Q=Q) if _make_room(Q, self.F, P, shift, later.covariance) else self


def steps_into(state: State, marks: deque[Mark]) -> Iterator[Step]:
    """Its predictions, cut at each mark that they pass. Those marks are taken from the queue."""
    for start, duration, motion, before, status in state.predictions:
        belief, end = state.filter.moments(before), start + duration
        while is_sound(belief.mean, belief.covariance):
            own = []
            while marks and marks[0].stamp <= start:
                own.append(marks.popleft())
            stop = marks[0].stamp if marks and marks[0].stamp < min(end, state.stamp) else end
            linearized = motion.model.linearize(belief.mean, motion.control, seconds(stop - start))
            yield Step(belief, status, own, motion, *linearized)
            if stop == end:
                break
            belief, start = kalman.moved(belief, *linearized), stop


@kernel
def _make_room(Q: Array, F: Array, P: Array, shift: Array, later_P: Array) -> bool:
    """An update shifts a variable by a few standard deviations, and never widens it. The rest was noise."""
    has_grown = False
    for i in range(len(Q)):
        predicted = Q[i, i]
        for j in range(len(Q)):
            for k in range(len(Q) if F[i, j] else 0):
                predicted += F[i, j] * P[j, k] * F[i, k]
        if shift[i] ** 2 > _LARGEST_UPDATE**2 * predicted:
            Q[i, i] += 1e4 * shift[i] ** 2
            has_grown = True
        if later_P[i, i] > 1.001 * predicted:
            Q[i, i] += later_P[i, i] - predicted
            has_grown = True
    return has_grown
