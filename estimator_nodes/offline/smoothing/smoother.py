"""Follows an estimator through a replay, and then goes back over its path."""

import pickle
from collections import deque
from collections.abc import Iterator
from typing import IO

from estimator_nodes.core.estimation.estimate import FOUND, Estimate
from estimator_nodes.core.estimation.estimator import Estimator
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.multiple import Bank
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.offline.smoothing.steps import Lineage, Mark, Step, steps_into
from estimator_nodes.offline.smoothing.stretches import (
    End,
    Reckoned,
    SmoothedPose,
    Tracked,
    planar_covariance,
)

_STEPS_IN_A_STRETCH, _MOST_HELD = 500, 10_000  # the second counts hypotheses


class Smoother:
    """Finished stretches wait in `spool`, a scratch file, so that a long run takes no more memory."""

    def __init__(self, estimator: Estimator, spool: IO[bytes]) -> None:
        self._estimator, self._dynamics, self._spool = estimator, estimator.start.dynamics, spool
        self._offsets: list[int] = []
        self._steps: list[Step] = []
        self._marks: deque[Mark] = deque()
        self._undecided: list[State] = []  # since there was last one hypothesis
        self._held = 0
        self._last: Estimate | None = None
        estimator.keep_settled()

    def add(self, estimate: Estimate) -> None:
        """Ask for a smoothed pose at its stamp."""
        self._marks.append(Mark(estimate.stamp, estimate.status))
        self._last = estimate

    def keep_up(self) -> None:
        """Call it after each cycle, once that cycle's estimates are added."""
        while self._estimator.settled:
            self._undecided.append(state := self._estimator.settled.popleft())
            self._held += (count := len(state.belief.members) if isinstance(state.belief, Bank) else 1)
            if count == 1 or self._held > _MOST_HELD:
                self._follow()

    def rows(self) -> Iterator[SmoothedPose]:
        """One for each estimate, in order. Call it once, at the end of the run."""
        if self._last is None:
            return
        self._undecided += self._estimator.unsettled(self._last.stamp)
        final = self._undecided[-1]
        self._follow()
        if self._steps:
            self._lead_to(final.likeliest, 0.0, closes=True)
        ends = [End(final.likeliest, final.is_found)]
        for offset in reversed(self._offsets[1:]):
            ends.append(self._stretch_at(offset).start(ends[-1], self._dynamics))
        for offset, end in zip(self._offsets, reversed(ends), strict=False):
            yield from self._stretch_at(offset).rows(end, self._dynamics)
        yield from (
            SmoothedPose(*mark, final.pose, planar_covariance(final.moments, self._dynamics))
            for mark in self._marks
        )

    def _follow(self) -> None:
        """Along the hypothesis that is now the likeliest."""
        states, self._undecided, self._held = self._undecided, [], 0
        last = states[-1].belief
        lineage = Lineage(states[-1], last.members[0].origin if isinstance(last, Bank) else None)
        for state in states:
            for step in steps_into(state, self._marks, lineage):
                if self._steps:
                    is_alike = (step.status in FOUND) == (self._steps[0].status in FOUND)
                    self._lead_to(
                        step.belief, step.room, closes=len(self._steps) >= _STEPS_IN_A_STRETCH or not is_alike
                    )
                self._steps.append(step)

    def _lead_to(self, belief: Gaussian, room: Array | float, closes: bool) -> None:
        if is_found := self._steps[0].status in FOUND:
            self._steps[-1] = self._steps[-1].leading_to(belief, room, self._dynamics.space)
        if closes:
            self._offsets.append(self._spool.tell())
            pickle.dump((Tracked if is_found else Reckoned)(self._steps, belief, self._dynamics), self._spool)
            self._steps = []

    def _stretch_at(self, offset: int) -> Tracked | Reckoned:
        self._spool.seek(offset)
        stretch: Tracked | Reckoned = pickle.load(self._spool)
        return stretch
