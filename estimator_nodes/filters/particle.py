"""The particle filter: sequential importance sampling, with weights kept as logarithms."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg, resampling
from estimator_nodes.filters.compiled import Array, Indices, as_covariance, as_matrix, as_vector, kernel
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.model import MotionModel, SensorModel
from estimator_nodes.filters.moments import weighted_moments
from estimator_nodes.filters.space import FLAT, Space

Scheme = Callable[[Array, int, np.random.Generator], Indices]


class Particles:
    """States, one a row, with weights that sum to 1. Left out, the weights are equal."""

    __slots__ = ("log_weights", "states", "weights")

    def __init__(self, states: ArrayLike, log_weights: ArrayLike | None = None) -> None:
        states = as_vector(states)
        if not len(states):
            raise ValueError("A belief needs at least one particle.")
        self.states = states.reshape(len(states), -1)
        count = len(states)
        if log_weights is None:
            self.log_weights, self.weights = np.full(count, -math.log(count)), np.full(count, 1 / count)
            return
        self.log_weights, self.weights = np.array(log_weights, np.float64, ndmin=1), np.empty(count)
        if self.log_weights.shape != (count,):
            raise ValueError(f"{count} particles need {count} weights, not {len(self.log_weights)}.")
        _normalize(self.log_weights, self.weights)

    def __len__(self) -> int:
        return len(self.states)

    @property
    def effective_count(self) -> float:
        """How many equally weighted particles would be as informative."""
        return float(1 / self.weights.dot(self.weights))

    def moved_to(self, states: Array) -> "Particles":
        """The same weights on other states."""
        moved = object.__new__(Particles)
        moved.states, moved.log_weights, moved.weights = as_matrix(states), self.log_weights, self.weights
        return moved

    def moments(self, space: Space = FLAT) -> Gaussian:
        """The weighted mean and covariance. Give the `space` if the state holds an angle."""
        return weighted_moments(self.states, self.weights, space)


def predict(
    belief: Particles, model: MotionModel, control: Any = None, dt: float = 1.0, *, rng: np.random.Generator
) -> Particles:
    """Move each particle on by `dt` seconds, with noise of its own."""
    return belief.moved_to(model.sample(belief.states, control, dt, rng))


def update(
    belief: Particles, model: SensorModel, z: ArrayLike, gate: float = math.inf
) -> tuple[Particles, Innovation]:
    """Weigh by p(z | x), unless z is `gate` standard deviations or more from what the particles expect."""
    seen = innovation(belief, model, z, gate)
    return reweigh(belief, model.log_likelihood(belief.states, z)) if seen.accepted else belief, seen


def innovation(belief: Particles, model: SensorModel, z: ArrayLike, gate: float = math.inf) -> Innovation:
    """z, judged against a Gaussian fitted to the measurements that the particles expect."""
    expected = weighted_moments(model.measure_each(belief.states), belief.weights, model.measurement_space)
    R = model.noise_covariance(belief.states[belief.weights.argmax()])
    S = expected.covariance + as_covariance(R, len(expected.mean))
    residual = model.measurement_space.minus(z, expected.mean)
    distance, log_likelihood = linalg.score(linalg.cholesky(S), residual)
    return Innovation(residual, S, distance, log_likelihood, distance < gate)


def reweigh(belief: Particles, log_likelihoods: Array) -> Particles:
    """The update for a sensor that is known only by its likelihood."""
    logs = np.fmax(belief.log_weights + log_likelihoods, -math.inf)  # NaN fits nothing
    # If no particle explains the data, the data tell none apart.
    return Particles(belief.states, logs) if logs.max() > -math.inf else belief


def log_evidence(belief: Particles, log_likelihoods: Array) -> float:
    """log p(z): how well the belief as a whole explains a measurement."""
    logs = belief.log_weights + log_likelihoods
    best = float(logs.max())
    return best + math.log(np.exp(logs - best).sum()) if math.isfinite(best) else -math.inf


def blend(belief: Particles, other: Particles, share: float) -> Particles:
    """Both sets as one, in which the other has this share of the weight."""
    if not 0.0 < share < 1.0:
        return belief if share <= 0.0 else other
    logs = [belief.log_weights + math.log1p(-share), other.log_weights + math.log(share)]
    return Particles(np.vstack([belief.states, other.states]), np.concatenate(logs))


def resample(
    belief: Particles,
    rng: np.random.Generator,
    *,
    below: float = 0.5,
    count: int | None = None,
    scheme: Scheme = resampling.low_variance,
) -> Particles:
    """Draw equally weighted particles, if the effective count is under the share `below` of them.

    Each resampling loses diversity, so a belief whose weights are still even is returned as it is,
    unless another `count` is asked for.
    """
    if count in (None, len(belief)) and belief.effective_count >= below * len(belief):
        return belief
    return Particles(belief.states.take(scheme(belief.weights, count or len(belief), rng), axis=0))


def roughen(belief: Particles, spread: Array, rng: np.random.Generator, space: Space = FLAT) -> Particles:
    """Part the copies that resampling made, which motion noise cannot do while the state stands still.

    The jitter is a small share of the covariance `spread`: half of Silverman's kernel bandwidth.
    """
    count, size = belief.states.shape
    bandwidth = 0.5 * silverman_bandwidth(count, size)
    jitter = Gaussian(np.zeros(size), bandwidth**2 * spread).sample(count, rng)
    return belief.moved_to(space.plus(belief.states, jitter))


def silverman_bandwidth(count: float, size: int) -> float:
    """The width of kernel, in standard deviations, that best recovers a Gaussian from so many draws."""
    return math.pow(4 / (count * (size + 2)), 1 / (size + 4))


@kernel
def _normalize(logs: Array, weights: Array) -> None:
    """In place. Weights of which one is NaN, or none is finite, say nothing and become equal."""
    best, total = -math.inf, 0.0
    for log in logs:
        best = max(best, log)
    for i, log in enumerate(logs):
        weights[i] = math.exp(log - best)
        total += weights[i]
    shift, scale = best + math.log(total), 1 / total
    for i in range(len(logs)):
        logs[i] = logs[i] - shift if total > 0 else -math.log(len(logs))
        weights[i] = weights[i] * scale if total > 0 else 1 / len(logs)
