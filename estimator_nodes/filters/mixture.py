"""The multi-hypothesis EKF: a weighted sum of Gaussians, each run by its own filter.

A measurement of doubtful origin splits every hypothesis. `reduce` keeps their number in bounds.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import kalman, linalg
from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.moments import spread_about, weighted_moments
from estimator_nodes.filters.space import FLAT, Space

Predict = Callable[[Gaussian, MotionModel, Any, float], Gaussian]
Update = Callable[[Gaussian, SensorModel, Array, float], tuple[Gaussian, Innovation]]


class Mixture:
    """Gaussians, with weights that are scaled to sum to 1. Left out, the weights are equal."""

    __slots__ = ("components", "weights")

    def __init__(self, components: Iterable[Gaussian], weights: ArrayLike | None = None) -> None:
        self.components = tuple(components)
        shares = np.ones(len(self.components)) if weights is None else as_vector(weights)
        if shares.shape != (len(self.components),) or not shares.sum() > 0:
            raise ValueError("A mixture needs one weight for each component, and some weight in all.")
        self.weights: Array = shares / shares.sum()

    def __len__(self) -> int:
        return len(self.components)

    def moments(self, space: Space = FLAT) -> Gaussian:
        """The one Gaussian with the same mean and covariance."""
        if len(self) == 1:
            return self.components[0]
        means = weighted_moments(self._means(), self.weights, space)
        return Gaussian(means.mean, means.covariance + self._mean_covariance())

    def likeliest(self, space: Space = FLAT) -> Gaussian:
        """The heaviest component's mean, with the expected squared error that its rivals add."""
        if len(self) == 1:
            return self.components[0]
        mean = self.components[self.weights.argmax()].mean
        return Gaussian(
            mean, spread_about(mean, self._means(), self.weights, space) + self._mean_covariance()
        )

    def _means(self) -> Array:
        return np.array([component.mean for component in self.components])

    def _mean_covariance(self) -> Array:
        return as_vector(np.einsum("k,kij->ij", self.weights, [part.covariance for part in self.components]))


def predict(
    belief: Mixture,
    model: MotionModel,
    control: Any = None,
    dt: float = 1.0,
    *,
    each: Predict = kalman.predict,
) -> Mixture:
    """Predict every hypothesis with the filter `each`. The weights stay as they are."""
    return Mixture((each(component, model, control, dt) for component in belief.components), belief.weights)


def update(
    belief: Mixture, model: SensorModel, z: ArrayLike, gate: float = math.inf, *, each: Update = kalman.update
) -> tuple[Mixture, Innovation]:
    """Update every hypothesis with the filter `each`, and weigh it by how well it explains z."""
    return update_with_any(belief, [model], z, gate, each=each)


def update_with_any(
    belief: Mixture,
    models: Sequence[SensorModel],
    z: ArrayLike,
    gate: float = math.inf,
    *,
    each: Update = kalman.update,
) -> tuple[Mixture, Innovation]:
    """z came from one of the models. The innovation is that of the likeliest explanation.

    A hypothesis that no model fits lives on as it was, weighted as if z had just reached the gate.
    So one outlier cannot end the right hypothesis.
    """
    children: list[tuple[float, Gaussian, Innovation]] = []
    for component, weight in zip(belief.components, belief.weights, strict=True):
        outcomes = [each(component, model, as_vector(z), gate) for model in models]
        kept = [outcome for outcome in outcomes if outcome[1].accepted]
        for child, seen in kept or [min(outcomes, key=lambda outcome: outcome[1].distance)]:
            children.append((_log(weight) + floored_log_likelihood(seen, gate), child, seen))
    best = max(children, key=lambda child: (child[2].accepted, child[0]))[2]
    if not best.accepted:
        return belief, best
    logs = np.array([child[0] for child in children])
    return Mixture((child[1] for child in children), np.exp(logs - logs.max())), best


def prune(belief: Mixture, least_weight: float = 1e-6, most: int | None = None) -> Mixture:
    """Keep the `most` heaviest components, of those that weigh at least this share of the heaviest."""
    order = np.argsort(-belief.weights, kind="stable")[:most]
    kept = order[belief.weights[order] >= least_weight * belief.weights.max()]
    return Mixture((belief.components[index] for index in kept), belief.weights[kept])


def merge(belief: Mixture, within: float = 1.0, space: Space = FLAT) -> Mixture:
    """Each component, heaviest first, absorbs those within so many of its standard deviations."""
    left, merged, weights = np.argsort(-belief.weights, kind="stable"), [], []
    while len(left):
        heaviest = belief.components[left[0]]
        steps = space.minus([belief.components[index].mean for index in left], heaviest.mean)
        is_near = linalg.squared_distances(linalg.cholesky(heaviest.covariance), steps) <= within**2
        is_near[0] = True
        near, left = left[is_near], left[~is_near]
        if weight := belief.weights[near].sum():
            merged.append(Mixture((belief.components[i] for i in near), belief.weights[near]).moments(space))
            weights.append(weight)
    return Mixture(merged, weights)


def reduce(belief: Mixture, most: int, space: Space = FLAT) -> Mixture:
    """Merge before cutting down to `most`, so that near copies do not crowd out a true rival."""
    return belief if len(belief) == 1 else prune(merge(prune(belief), space=space), most=most)


def floored_log_likelihood(seen: Innovation, gate: float) -> float:
    if seen.accepted:
        return seen.log_likelihood
    return linalg.log_peak(linalg.cholesky(seen.covariance)) - 0.5 * gate**2


def _log(weight: float) -> float:
    return math.log(weight) if weight > 0 else -math.inf
