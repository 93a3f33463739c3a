"""Odometry that lies: wheels that slip or spin, and reversing that is reported as forward motion."""

import math
from functools import cache, lru_cache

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
_STOCK = 2**15


def take_steps(
    poses: Array, log_weights: Array, step: Gaussian, lie_probability: float, chance: float
) -> None:
    """In place: move each pose by a draw of the step, and add the logarithm of its importance weight.

    Lies are drawn far more often than they happen, and weighted down to match. So enough poses follow
    one when it does happen, and yet they do not drag the estimate back where nothing can refute them.
    `chance` is a random number from 0 up to 1.
    """
    kinds, gains = _mixture(lie_probability)
    _move(poses, log_weights, step.mean, step.covariance, _noises(), kinds, gains, int(chance * _STOCK))


@cache
def _noises() -> Array:
    """Drawing afresh would take a third of an update. A run from a random place in this stock is as good."""
    return np.random.default_rng(0).standard_normal((_STOCK, 3))


@lru_cache(maxsize=4)
def _mixture(lie: float) -> tuple[Indices, Array]:
    """The kinds of step, to be taken in turn, and each kind's log weight."""
    if not lie:
        return np.array([_HONEST]), np.zeros(1)
    rough = _ROUGH_ODDS * lie
    return _KINDS, np.log(np.array([1 - rough - lie, rough, lie / 2, lie / 2]) / _SHARES)


@kernel
def _move(
    poses: Array,
    log_weights: Array,
    mean: Array,
    covariance: Array,
    noises: Array,
    kinds: Indices,
    gains: Array,
    start: int,
) -> None:
    root = linalg.cholesky(covariance)
    slot = 2 * start % len(kinds)
    for i in range(len(poses)):
        kind, slot = kinds[slot], slot + 1 if slot + 1 < len(kinds) else 0
        travel = -1.0 if kind == _REVERSED else 1.0
        if kind == _SLIPPED:
            travel = 2 * ((start + i) * _GOLDEN % 1) - 1  # spread evenly from all the way back to all the way
        # Each draw serves two poses, once negated, so that the mean does not drift by chance.
        draw, scale = (start + (i >> 1)) % _STOCK, (_ROUGHNESS if kind == _ROUGH else 1.0) * (1 - 2 * (i & 1))
        a, b, c = scale * noises[draw, 0], scale * noises[draw, 1], scale * noises[draw, 2]
        forward = travel * mean[0] + root[0, 0] * a
        left = travel * mean[1] + root[1, 0] * a + root[1, 1] * b
        heading = np.float32(poses[i, 2])  # precise enough to aim a noisy step, and faster
        cos, sin = math.cos(heading), math.sin(heading)
        poses[i, 0] += cos * forward - sin * left
        poses[i, 1] += sin * forward + cos * left
        poses[i, 2] = wrap(poses[i, 2] + mean[2] + root[2, 0] * a + root[2, 1] * b + root[2, 2] * c)
        log_weights[i] += gains[kind]
