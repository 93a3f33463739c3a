"""Several accounts of the robot at once, each with a filter of its own, weighed by their likelihoods.

They may differ in where the robot is, in which landmark it saw, or in which sensor is faulty (see `faults`).
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.space import Space

_HOPELESS, SLIGHT = -14.0, -5.0  # log odds against the likeliest
_MOST = 30
AGREEMENT = 10.0  # how much less often a faulty channel agrees with the others than a sound one
_SAME_HEADING = 0.3  # rad
_ALIKE = 2.0  # standard deviations between two means, and the ratio of two spreads


class GaussianFilter(Protocol):
    """What runs each hypothesis."""

    space: Space

    def start(self, prior: Gaussian) -> Any: ...

    def update(self, belief: Any, model: SensorModel, z: Array, gate: float) -> tuple[Any, Innovation]: ...

    def moments(self, belief: Any) -> Gaussian: ...


class Fault(NamedTuple):
    """What a hypothesis holds of a channel that it takes for faulty."""

    ghost: Any = None  # the belief about what an absolute channel reads instead of the robot
    wander: float = 0.0  # how far that moves by itself between readings, as a multiple of their noise
    agreement: float = AGREEMENT  # how much likelier its latest readings are if it is sound again
    age: float = 0.0  # s
    patience: float = math.inf  # s; at this age, the ghost is as likely to be the robot


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a hypothesis branched off, so that a smoother can trace the one that won."""

    parent: "Origin | None"
    room: Array | float = 0.0  # the covariance that it added


@dataclass(slots=True)
class Hypothesis:
    log_weight: float
    belief: Any
    faults: Mapping[Any, Fault]  # by channel
    trends: Mapping[
        Any, Any
    ]  # the running mean of each sensor's innovations, and when each quantity last stepped
    origin: Origin | None = None

    def weighed(
        self, log_factor: float, belief: Any, faults: Mapping[Any, Fault] | None = None
    ) -> "Hypothesis":
        return Hypothesis(
            self.log_weight + log_factor,
            belief,
            self.faults if faults is None else faults,
            self.trends,
            self.origin,
        )

    def branch(
        self, odds: float, belief: Any, faults: Mapping[Any, Fault] | None = None, room: Array | float = 0.0
    ) -> "Hypothesis":
        log_odds = math.log(odds) if odds > 0 else -math.inf
        return replace(self.weighed(log_odds, belief, faults), origin=Origin(self.origin, room))

    def ghosts_changed(
        self, change: Callable[[Any], Any], but: Callable[[Any], Any] = lambda channel: False
    ) -> Mapping[Any, Fault]:
        return self.faults and {
            channel: fault._replace(ghost=change(fault.ghost)) if fault.ghost and not but(channel) else fault
            for channel, fault in self.faults.items()
        }

    def changed(self, change: Callable[[Any], Any]) -> "Hypothesis":
        """With the same change to its belief and to its ghosts."""
        return Hypothesis(
            self.log_weight,
            change(self.belief),
            self.faults and self.ghosts_changed(change),
            self.trends,
            self.origin,
        )


def ranked(hypotheses: Sequence[Hypothesis], most: int = _MOST) -> list[Hypothesis]:
    """The likeliest first, with a log weight of 0, and without the hopeless ones."""
    finite = [each for each in hypotheses if math.isfinite(each.log_weight)]
    best, *rest = sorted(finite, key=lambda each: -each.log_weight) or hypotheses[:1]
    rivals = (each.weighed(-best.log_weight, each.belief) for each in rest[: most - 1])
    return [
        replace(best, log_weight=0.0),
        *(r for r in rivals if r.log_weight > _HOPELESS),
    ]


def as_mixture(hypotheses: Sequence[Hypothesis], each: GaussianFilter) -> Mixture:
    return Mixture(
        (each.moments(one.belief) for one in hypotheses), np.exp([one.log_weight for one in hypotheses])
    )


def fault_chances(hypotheses: Iterable[Hypothesis]) -> dict[Any, float]:
    """The probability of a fault for each channel that they doubt, and under None that of any fault."""
    weights: dict[Any, float] = {}
    total = 0.0
    for one in hypotheses:
        total += (weight := math.exp(one.log_weight))
        for channel in (*one.faults, None) if one.faults else ():
            weights[channel] = weights.get(channel, 0.0) + weight
    return {channel: weight / total for channel, weight in weights.items()}


def joined(
    hypotheses: Sequence[Hypothesis],
    newcomers: Iterable[Hypothesis],
    is_twin: Callable[[Hypothesis, Hypothesis], bool],
) -> list[Hypothesis]:
    """Of two ways to the same faults, one stands for both: if it can, the older, since evidence lags."""
    kept = list(hypotheses)
    for new in newcomers:
        twins = (
            index
            for index, one in enumerate(kept)
            if one.faults.keys() == new.faults.keys() and is_twin(one, new)
        )
        if (index := next(twins, None)) is None:
            kept.append(new)
            continue
        old = kept[index]
        total = float(np.logaddexp(old.log_weight, new.log_weight))
        kept[index] = replace(old if old.log_weight > new.log_weight + SLIGHT / 2 else new, log_weight=total)
    return kept


def merged(
    hypotheses: Sequence[Hypothesis], each: GaussianFilter, is_final: bool = False
) -> list[Hypothesis]:
    """Each, the likeliest first, absorbs those with the same faults that have come to agree with it.

    If it `is_final` that nothing tells them apart, the sound ones become one, whose covariance covers them.
    """
    left, kept = list(hypotheses), []
    while left:
        first, *others = left
        group, left, is_last_word = [first], [], is_final and not first.faults
        for other in others:
            is_same = other.faults.keys() == first.faults.keys()
            (
                group if is_same and (is_last_word or are_alike(first.belief, other.belief, each)) else left
            ).append(other)
        if len(group) > 1:
            mixture = as_mixture(group, each)
            moments = mixture.likeliest(each.space) if is_last_word else mixture.moments(each.space)
            first = first.weighed(-math.log(mixture.weights[0]), each.start(moments))
        kept.append(first)
    return kept


def are_alike(best: Any, other: Any, each: GaussianFilter) -> bool:
    """Headings must be closer than the rest, or a search's would merge before anything is known."""
    first, second, yaw = each.moments(best), each.moments(other), each.space.index("yaw")
    spreads = first.covariance.diagonal(), second.covariance.diagonal()
    squares = each.space.minus(second.mean, first.mean) ** 2
    is_near = (squares <= _ALIKE**2 * spreads[0]).all() and squares[yaw] <= min(
        spreads[0][yaw], _SAME_HEADING**2
    )
    return bool(is_near and (np.maximum(*spreads) <= _ALIKE**2 * np.minimum(*spreads)).all())


def matters(rival: Hypothesis, best: Hypothesis, each: GaussianFilter) -> bool:
    """A slight further fault can begin again. Another slight rival matters if it is somewhere else."""
    if rival.log_weight > SLIGHT or rival.faults.keys() != best.faults.keys():
        return rival.log_weight > SLIGHT or not best.faults.keys() <= rival.faults.keys()
    first, pose = each.moments(best.belief), each.space.indices("x", "y", "yaw")
    squares = each.space.minus(each.moments(rival.belief).mean, first.mean)[pose] ** 2
    return bool((squares > _ALIKE**2 * first.covariance[pose, pose]).any() or squares[2] > _SAME_HEADING**2)
