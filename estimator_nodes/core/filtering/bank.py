"""A bank of filters, one for each hypothesis, weighed by likelihood until one is left.

A filter corrects a heading that is roughly right. One that may be anything is beyond a linearization.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator_nodes.core.filtering.interface import Filter
from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.filters.model import MotionModel, SensorModel

_HOPELESS = -14.0  # log odds against the likeliest
_MERGE_INTERVAL = 1.0  # s
_ALIKE = 2.0  # standard deviations between two means, and the ratio of two spreads


class Impartial:
    """Marks a sensor model whose readings favour no hypothesis, though their likelihoods may differ."""


@dataclass(slots=True)
class Bank:
    beliefs: Sequence[Any]
    log_weights: Sequence[float]  # the largest is 0
    unmerged_for: float = 0.0  # s
    moments: Gaussian | None = None  # worked out when first needed


class BankFilter(Filter[Any]):
    """Its belief is a Bank, or once one hypothesis is left, that of the filter which runs `each`."""

    def __init__(self, each: Filter[Any]) -> None:
        super().__init__(each.space)
        self.each = each

    def start(self, prior: Gaussian) -> Any:
        return self.each.start(prior)

    def unknown(self, guess: Gaussian) -> Any:
        return self.each.unknown(guess)

    def any_of(self, hypotheses: Mixture) -> Any:
        return _pruned([*map(self.each.start, hypotheses.components)], np.log(hypotheses.weights).tolist())

    def predict(self, belief: Any, model: MotionModel, control: Any, dt: float) -> Any:
        if not isinstance(belief, Bank):
            return self.each.predict(belief, model, control, dt)
        moved = [self.each.predict(one, model, control, dt) for one in belief.beliefs]
        return Bank(moved, belief.log_weights, belief.unmerged_for + dt)

    def update(self, belief: Any, model: SensorModel, z: Array, gate: float) -> tuple[Any, Innovation]:
        if not isinstance(belief, Bank):
            return self.each.update(belief, model, z, gate)
        outcomes = [self.each.update(one, model, z, gate) for one in belief.beliefs]
        if not isinstance(model, Impartial):
            return _weighed(belief, outcomes, gate)
        if not (seen := outcomes[belief.log_weights.index(0.0)][1]).accepted:
            return belief, seen
        updated = [
            one if fit.accepted else self.each.update(one, model, z, math.inf)[0] for one, fit in outcomes
        ]
        return Bank(updated, belief.log_weights, belief.unmerged_for), seen

    def update_with_any(
        self, belief: Any, models: Sequence[SensorModel], z: Array, gate: float
    ) -> tuple[Any, Innovation]:
        if not isinstance(belief, Bank):
            return self.each.update_with_any(belief, models, z, gate)
        outcomes = [self.each.update_with_any(one, models, z, gate) for one in belief.beliefs]
        return _weighed(belief, outcomes, gate)

    def moments(self, belief: Any) -> Gaussian:
        if not isinstance(belief, Bank):
            return self.each.moments(belief)
        belief.moments = belief.moments or self._mixture(belief).likeliest(self.space)
        return belief.moments

    def likeliest(self, belief: Any) -> Gaussian:
        if isinstance(belief, Bank):
            belief = belief.beliefs[belief.log_weights.index(0.0)]
        return self.each.moments(belief)

    def amend(self, belief: Any, change: Callable[[Gaussian], Gaussian]) -> Any:
        if not isinstance(belief, Bank):
            return self.each.amend(belief, change)
        amended = [self.each.amend(one, change) for one in belief.beliefs]
        return Bank(amended, belief.log_weights, belief.unmerged_for)

    def settle(self, belief: Any) -> Any:
        if isinstance(belief, Bank) and belief.unmerged_for >= _MERGE_INTERVAL:
            return self._merged(belief)
        return belief

    def _mixture(self, bank: Bank) -> Mixture:
        return Mixture(map(self.each.moments, bank.beliefs), np.exp(bank.log_weights))

    def _merged(self, bank: Bank) -> Any:
        """Each hypothesis, the likeliest first, absorbs those that have come to agree with it."""
        mixture, beliefs, weights = self._mixture(bank), [], []
        parts, left = mixture.components, np.argsort(-mixture.weights, kind="stable").tolist()
        while left:
            first, *others = left
            near = [first, *(i for i in others if self._agrees(parts[i], parts[first]))]
            left = [i for i in others if i not in near]
            merged = Mixture((parts[i] for i in near), mixture.weights[near]).moments(self.space)
            beliefs.append(self.each.start(merged) if len(near) > 1 else bank.beliefs[first])
            weights.append(mixture.weights[near].sum())
        return _pruned(beliefs, np.log(weights).tolist())

    def _agrees(self, part: Gaussian, best: Gaussian) -> bool:
        """Headings must be closer than the rest, or neighbours would merge before anything is known."""
        reach, yaw = _ALIKE**2 * best.covariance.diagonal(), self.space.index("yaw")
        squares = self.space.minus(part.mean, best.mean) ** 2
        is_alike = (squares <= reach).all() and (part.covariance.diagonal() <= reach).all()
        return bool(is_alike and squares[yaw] <= min(best.covariance[yaw, yaw], 0.1))


def _weighed(bank: Bank, outcomes: list[tuple[Any, Innovation]], gate: float) -> tuple[Any, Innovation]:
    """The innovation is that of the likeliest hypothesis that the measurement fits."""
    beliefs, seen = zip(*outcomes, strict=True)
    logs = [log + _evidence(one, gate) for log, one in zip(bank.log_weights, seen, strict=True)]
    best = seen[max(range(len(logs)), key=lambda i: (seen[i].accepted, logs[i], -seen[i].distance))]
    return _pruned(beliefs, logs, bank.unmerged_for) if best.accepted else bank, best


def _evidence(seen: Innovation, gate: float) -> float:
    """An outlier counts as if it had just reached the gate, so that one cannot end the right hypothesis."""
    if seen.accepted:
        return seen.log_likelihood
    return linalg.log_peak(linalg.cholesky(seen.covariance)) - 0.5 * gate**2


def _pruned(beliefs: Sequence[Any], logs: list[float], unmerged_for: float = 0.0) -> Any:
    most = max(filter(math.isfinite, logs), default=0.0)
    kept = [i for i, log in enumerate(logs) if _HOPELESS < log - most <= 0] or [0]
    if len(kept) == 1:
        return beliefs[kept[0]]
    return Bank([beliefs[i] for i in kept], [logs[i] - most for i in kept], unmerged_for)
