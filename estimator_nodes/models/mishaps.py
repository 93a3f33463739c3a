"""Odometry that lies: wheels that slip or spin, and reversing that is reported as forward motion."""

import math

import numpy as np

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import wrap

_HONEST, _ROUGH, _REVERSED, _SLIPPED = range(4)
_KINDS = np.array([_HONEST, _ROUGH, _HONEST, _REVERSED, _HONEST, _ROUGH, _HONEST, _SLIPPED, _HONEST, _HONEST])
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
    noises, root = rng.standard_normal(states.shape), linalg.cholesky(step.covariance)
    if not lie_probability:
        return _move(states, step.mean, root, noises, _KINDS[:1], np.zeros(1), 0)
    rough = _ROUGH_ODDS * lie_probability
    priors = np.array([1 - rough - lie_probability, rough, lie_probability / 2, lie_probability / 2])
    return _move(states, step.mean, root, noises, _KINDS, np.log(priors / _SHARES), int(1000 * rng.random()))


@kernel
def _move(
    states: Array, mean: Array, root: Array, noises: Array, kinds: Indices, log_weights: Array, start: int
) -> tuple[Array, Array]:
    moved, weights = np.empty_like(states), np.empty(len(states))
    slot = start % len(kinds)
    for i in range(len(states)):
        kind, slot = kinds[slot], slot + 1 if slot + 1 < len(kinds) else 0
        travel = -1.0 if kind == _REVERSED else 1.0
        if kind == _SLIPPED:
            travel = 2 * ((start + i) * _GOLDEN % 1) - 1  # spread evenly from all the way back to all the way
        scale = _ROUGHNESS if kind == _ROUGH else 1.0
        a, b, c = scale * noises[i, 0], scale * noises[i, 1], scale * noises[i, 2]
        forward = travel * mean[0] + root[0, 0] * a
        left = travel * mean[1] + root[1, 0] * a + root[1, 1] * b
        heading = np.float32(states[i, 2])  # precise enough to aim a noisy step, and faster
        cos, sin = math.cos(heading), math.sin(heading)
        moved[i, 0] = states[i, 0] + cos * forward - sin * left
        moved[i, 1] = states[i, 1] + sin * forward + cos * left
        moved[i, 2] = wrap(states[i, 2] + mean[2] + root[2, 0] * a + root[2, 1] * b + root[2, 2] * c)
        weights[i] = log_weights[kind]
    return moved, weights
