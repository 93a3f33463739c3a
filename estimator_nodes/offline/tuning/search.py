"""Maximum likelihood in few evaluations, each round of which runs in parallel.

This is the BHHH method: the gradients of the separate terms of a log-likelihood also give its curvature.
So one replay for each parameter buys a Newton step.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from estimator_nodes.offline.trail import Floats

Evaluate = Callable[[Sequence[Floats]], Sequence[Floats]]
"""Gives the terms of the cost at each point. They are infinite where it cannot be computed."""

_COMMON_TURNS = np.log([1 / 3, 4])
_STEP_LENGTHS = (0.2, 0.5, 1.0, 1.7)
_LONGEST_STEP = np.log(3.0)
_FURTHEST = np.log(1000.0)
_COMMON_CURVATURE = 4.0  # of a Gaussian in two dimensions, against the logarithm of its size
_DAMPING = 0.001  # keeps a parameter that hardly matters near where it is
_ENOUGH = 0.001  # nats a sample


def search(evaluate: Evaluate, point: Floats, rounds: int, probe: float) -> Iterator[tuple[Floats, float]]:
    """Give ever better points and their costs, one a round. Coordinates are logarithms of factors."""
    (costs,) = evaluate([point])
    axes = np.eye(len(point))
    for number in range(rounds):
        probe = -probe  # from alternate sides, so that the bias does not add up
        with np.errstate(invalid="ignore"):
            slopes = (np.array(evaluate(list(point + probe * axes))) - costs) / probe
        matters = np.isfinite(slopes).all(axis=1) & slopes.any(axis=1)
        if not matters.any():
            return
        axes, steps = axes[matters], _newton_steps(slopes[matters])
        if not point.any():  # far from the optimum the curvature misleads, so also scale all noise alike
            steps += [np.full(len(axes), turn) for turn in _COMMON_TURNS]
        candidates = [np.clip(point + step @ axes, -_FURTHEST, _FURTHEST) for step in steps]
        results = evaluate(candidates)
        best = int(np.argmin(np.sum(results, axis=1)))
        gain = costs.sum() - results[best].sum()
        if gain > 0:
            point, costs = candidates[best], results[best]
        yield point, float(costs.sum())
        if gain < _ENOUGH and number > 0:
            return


def _newton_steps(slopes: Floats) -> list[Floats]:
    """The samples within a term are not independent, so terms give the curvature's shape, not its size."""
    gradient = slopes.sum(axis=1)
    scatter = slopes - slopes.mean(axis=1, keepdims=True)
    curvature = scatter @ scatter.T
    curvature *= _COMMON_CURVATURE / max(curvature.sum(), curvature.trace(), 1e-300)
    direction = -np.linalg.solve(curvature + _DAMPING * np.eye(len(slopes)), gradient)
    direction = _LONGEST_STEP * np.tanh(direction / _LONGEST_STEP)
    return [length * direction for length in _STEP_LENGTHS]
