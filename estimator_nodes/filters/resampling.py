"""Ways to draw particles in proportion to their weights. Each gives the indices drawn."""

import math

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, kernel

_ROUNDING = 1e-9  # n times 1/n can fall just short of 1


def multinomial(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """Independent draws: the simplest way, and the noisiest."""
    # Running sums of exponential gaps are sorted uniform numbers, with no sorting.
    positions = rng.standard_exponential(count + 1).cumsum()
    return _pick(weights, positions[:-1] / positions[-1])


def stratified(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """One draw from each of `count` equal slices of the total weight."""
    return _pick(weights, (rng.random(count) + np.arange(count)) / count)


def residual(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """Each particle gets the whole copies that it is due, and only the fractions are left to chance."""
    copies = (count * weights + _ROUNDING).astype(np.int64)
    certain = np.repeat(np.arange(len(weights)), copies)
    if len(certain) == count:
        return certain
    fractions = np.maximum(count * weights - copies, 0.0)
    return np.concatenate([certain, multinomial(fractions / fractions.sum(), count - len(certain), rng)])


def low_variance(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """Evenly spaced draws from one random start, also called systematic resampling."""
    return evenly_from(rng.random(), weights, count)


@kernel
def evenly_from(start: float, weights: Array, count: int) -> Indices:
    """`low_variance`, given its random number. It has no branch that depends on the weights, for speed."""
    picked, reach = np.zeros(count + 1, np.int64), 0.0
    for particle in range(1, len(weights)):  # each claims its first draw, unless a later one does too
        reach += weights[particle - 1]
        picked[max(0, min(math.ceil(reach * count - start), count))] = particle
    latest = 0
    for i in range(count):
        picked[i] = latest = max(picked[i], latest)
    return picked[:count]


@kernel
def _pick(weights: Array, positions: Array) -> Indices:
    """The particle under each position, with the weights laid end to end. Positions ascend."""
    picked = np.empty(len(positions), np.int64)
    particle, reach = 0, weights[0]
    for i, position in enumerate(positions):
        while position >= reach and particle < len(weights) - 1:
            particle += 1
            reach += weights[particle]
        picked[i] = particle
    return picked
