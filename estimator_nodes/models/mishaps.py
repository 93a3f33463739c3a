"""Odometry that lies: wheels that slip or spin, and reversing that is reported as forward motion."""

import math
from functools import lru_cache

import numpy as np

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import wrap

_HONEST, _ROUGH, _REVERSED, _SLIPPED = range(4)
_KINDS = np.array([*[_HONEST] * 6, _ROUGH, _ROUGH, _REVERSED, _SLIPPED])
_SHARES = np.bincount(_KINDS) / len(_KINDS)
_ROUGHNESS = 3.0  # times the usual noise
_ROUGH_ODDS = 10.0  # against a lie
_GOLDEN = 0.6180339887498949


def sample_steps(
    states: Array, step: Gaussian, lie_probability: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A successor for each pose, and the logarithm of its importance weight.

    Lies are drawn far more often than they happen, and weighted down to match. So enough poses follow
    one when it does happen, and yet they do not drag the estimate back where nothing can refute them.
    """
    # Each draw serves two poses, once negated: half the cost, and no chance drift of the mean.
    noises = rng.standard_normal(((len(states) + 1) // 2, 3))
    kinds, log_weights = _mixture(lie_probability)
    return _move(states, step.mean, step.covariance, noises, kinds, log_weights, 2 * int(500 * rng.random()))


@lru_cache(maxsize=4)
def _mixture(lie: float) -> tuple[Indices, Array]:
    """The kinds of step, to be taken in turn, and each kind's log weight."""
    if not lie:
        return np.array([_HONEST]), np.zeros(1)
    rough = _ROUGH_ODDS * lie
    return _KINDS, np.log(np.array([1 - rough - lie, rough, lie / 2, lie / 2]) / _SHARES)


@kernel
def _move(
    states: Array,
    mean: Array,
    covariance: Array,
    noises: Array,
    kinds: Indices,
    log_weights: Array,
    start: int,
) -> tuple[Array, Array]:
    root = linalg.cholesky(covariance)
    moved, weights = np.empty_like(states), np.empty(len(states))
    slot = start % len(kinds)
    for i in range(len(states)):
        kind, slot = kinds[slot], slot + 1 if slot + 1 < len(kinds) else 0
        travel = -1.0 if kind == _REVERSED else 1.0
        if kind == _SLIPPED:
            travel = 2 * ((start + i) * _GOLDEN % 1) - 1  # spread evenly from all the way back to all the way
        scale = (_ROUGHNESS if kind == _ROUGH else 1.0) * (1 - 2 * (i & 1))
        a, b, c = scale * noises[i >> 1, 0], scale * noises[i >> 1, 1], scale * noises[i >> 1, 2]
        forward = travel * mean[0] + root[0, 0] * a
        left = travel * mean[1] + root[1, 0] * a + root[1, 1] * b
        heading = np.float32(states[i, 2])  # precise enough to aim a noisy step, and faster
        cos, sin = math.cos(heading), math.sin(heading)
        moved[i, 0] = states[i, 0] + cos * forward - sin * left
        moved[i, 1] = states[i, 1] + sin * forward + cos * left
        moved[i, 2] = wrap(states[i, 2] + mean[2] + root[2, 0] * a + root[2, 1] * b + root[2, 2] * c)
        weights[i] = log_weights[kind]
    return moved, weights
