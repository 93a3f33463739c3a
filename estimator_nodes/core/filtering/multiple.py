"""The filter of the Gaussian nodes: one Gaussian while all is plain, and one for each hypothesis in doubt."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from estimator_nodes.core.filtering.interface import Change, Filter
from estimator_nodes.filters import hypotheses
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import (
    AbsoluteReading,
    Chances,
    Channel,
    FaultModel,
    Mask,
    MotionReading,
    Outcome,
)
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.hypotheses import Fault, Hypothesis
from estimator_nodes.filters.mixture import Mixture, floored_log_likelihood
from estimator_nodes.filters.model import MotionModel, SensorModel


@dataclass(slots=True)
class Bank:
    members: Sequence[Hypothesis]  # the likeliest first
    moments: Gaussian | None = None  # worked out when first needed

    @property
    def is_calm(self) -> bool:
        return len(self.members) == 1 and not self.members[0].faults


class MultiHypothesisFilter(Filter[Bank]):
    def __init__(self, each: Filter[Any], is_constant: Mask, most_matches: int = 1) -> None:
        """`each` runs one hypothesis. Up to `most_matches` of them may differ in which landmark was seen."""
        super().__init__(each.space)
        self.each, self._most_matches, self._faults = each, most_matches, FaultModel(each, is_constant)

    def start(self, prior: Gaussian) -> Bank:
        return Bank([Hypothesis(0.0, self.each.start(prior), {}, {})])

    def unknown(self, guess: Gaussian) -> Bank:
        return Bank([Hypothesis(0.0, self.each.unknown(guess), {}, {})])

    def any_of(
        self,
        belief: Bank,
        rivals: Mixture,
        odds: float = math.inf,
        but: Collection[Channel] = (),
        room: Array | float = 0.0,
    ) -> Bank:
        """Rivals, with these odds against the likeliest so far. They have its faults, `but` for some.

        `room` is the covariance that they add, if that is all that they differ by.
        """
        best, scale = belief.members[0], odds if math.isfinite(odds) else 1.0
        faults = {channel: fault for channel, fault in best.faults.items() if channel not in but}
        weighed = zip(rivals.weights, map(self.each.start, rivals.components), strict=True)
        new = [best.branch(scale * weight, one, faults, room) for weight, one in weighed]
        return _ranked([*belief.members, *new] if math.isfinite(odds) else new)

    def predict(self, belief: Bank, model: MotionModel, control: Any, dt: float) -> Bank:
        one, predict = belief.members[0], self.each.predict
        if len(belief.members) == 1 and not one.faults:  # the calm case, spelt out for speed
            return Bank(
                [Hypothesis(0.0, predict(one.belief, model, control, dt), one.faults, one.trends, one.origin)]
            )
        return Bank([one.changed(lambda each: predict(each, model, control, dt)) for one in belief.members])

    def provided(self, belief: Bank, sound: Collection[Channel], change: Change, otherwise: Change) -> Bank:
        changes = (change if one.faults.keys().isdisjoint(sound) else otherwise for one in belief.members)
        return Bank(
            [one.changed(partial(each, self.each)) for one, each in zip(belief.members, changes, strict=True)]
        )

    def update(self, belief: Bank, model: SensorModel, z: Array, gate: float) -> tuple[Bank, Innovation]:
        one = belief.members[0]
        if not belief.is_calm:
            return self.update_with_any(belief, [model], z, gate)
        updated, seen = self.each.update(one.belief, model, z, gate)
        return Bank([Hypothesis(0.0, updated, one.faults, one.trends, one.origin)]), seen

    def update_with_any(
        self, belief: Bank, models: Sequence[SensorModel], z: Array, gate: float
    ) -> tuple[Bank, Innovation]:
        """The innovation is that of the likeliest hypothesis that the measurement fits."""
        outcomes = [outcome for one in belief.members for outcome in self._matches(one, models, z, gate)]
        seen = max(outcomes, key=lambda each: (each[1].accepted, each[0].log_weight, -each[1].distance))[1]
        if not seen.accepted:
            return belief, seen
        children = hypotheses.ranked([child for child, _ in outcomes], len(outcomes))
        if len(outcomes) > len(belief.members):  # merged first, so that near copies crowd out no true rival
            most = max(self._most_matches, len(belief.members))
            children = hypotheses.ranked(hypotheses.merged(children, self.each), most)
        return Bank(children), seen

    def assume(self, belief: Bank, model: SensorModel, z: Array, gate: float) -> Bank:
        """Only a misfit counts against a hypothesis. To be unsure of what is assumed is no flaw."""
        outcomes = (self._matches(one, [model], z, gate) for one in belief.members)
        pairs = zip(belief.members, outcomes, strict=True)
        return _ranked(
            [
                one.weighed(-(min(seen.distance, gate) ** 2) / 2, new.belief, new.faults)
                for one, ((new, seen),) in pairs
            ]
        )

    def fuse_motion(self, belief: Bank, reading: MotionReading) -> tuple[Bank, Outcome]:
        """Also gives what became of the hypothesis that was the likeliest."""
        outcome = self._faults.fuse_motion(belief.members[0], reading)
        if len(belief.members) == 1 and not outcome[0].log_weight:
            return Bank(outcome[:1]), outcome
        return _ranked(
            [outcome[0], *(self._faults.fuse_motion(one, reading)[0] for one in belief.members[1:])]
        ), outcome

    def fuse_absolute(self, belief: Bank, reading: AbsoluteReading) -> tuple[Bank, Innovation]:
        """The innovation is that of the hypothesis that is now the likeliest."""
        best = belief.members[0]
        outcomes = [
            each for one in belief.members for each in self._faults.fuse_absolute(one, reading, one is best)
        ]
        seen = max(outcomes, key=lambda outcome: outcome[0].log_weight)[1]
        return _ranked([child for child, _ in outcomes]), seen

    def weigh(self, belief: Bank, update: Callable[[Filter[Any], Any], tuple[Any, float]]) -> Bank:
        """For a sensor with a model for each place. `update` gives a new belief, and its log likelihood."""
        outcomes = ((one, *update(self.each, one.belief)) for one in belief.members)
        return _ranked([one.weighed(log_likelihood, new) for one, new, log_likelihood in outcomes])

    def mixture(self, belief: Bank) -> Mixture:
        return hypotheses.as_mixture(belief.members, self.each)

    def review(self, belief: Bank, chances: Chances, can_be_told_apart: bool) -> Bank:
        """Let faults begin and end, and tidy up."""
        if len(belief.members) == 1:  # so that its ancestry does not grow for ever
            belief = Bank([replace(belief.members[0], origin=None)])
        best, *rivals = hypotheses.merged(
            belief.members, self.each, not can_be_told_apart and self._most_matches == 1
        )
        alive = (one for one in rivals if chances.onsets or hypotheses.matters(one, best, self.each))
        return _ranked(self._faults.transitions(hypotheses.ranked([best, *alive]), chances))

    def moments(self, belief: Bank) -> Gaussian:
        if len(belief.members) == 1:
            return self.each.moments(belief.members[0].belief)
        belief.moments = belief.moments or hypotheses.as_mixture(belief.members, self.each).likeliest(
            self.space
        )
        return belief.moments

    def likeliest(self, belief: Bank) -> Gaussian:
        return self.each.moments(belief.members[0].belief)

    def faults(self, belief: Bank) -> Mapping[Channel, Fault]:
        return belief.members[0].faults

    def fault_chances(self, belief: Bank) -> Mapping[Channel | None, float]:
        return {} if belief.is_calm else hypotheses.fault_chances(belief.members)

    def amend(self, belief: Bank, change: Callable[[Gaussian], Gaussian]) -> Bank:
        return Bank([one.changed(lambda each: self.each.amend(each, change)) for one in belief.members])

    def _matches(
        self, one: Hypothesis, models: Sequence[SensorModel], z: Array, gate: float
    ) -> Iterable[Outcome]:
        """Its successor under each model that fits, or else under the nearest."""
        outcomes = [self.each.update(one.belief, model, z, gate) for model in models]
        fitting = sorted(
            (each for each in outcomes if each[1].accepted), key=lambda each: -each[1].log_likelihood
        )
        ghosts = one.ghosts_changed(lambda ghost: self.each.update_with_any(ghost, models, z, gate)[0])
        for updated, seen in fitting[: self._most_matches] or [
            min(outcomes, key=lambda each: each[1].distance)
        ]:
            yield one.weighed(floored_log_likelihood(seen, gate), updated, ghosts), seen


def _ranked(members: Sequence[Hypothesis]) -> Bank:
    return Bank(hypotheses.ranked(members))
