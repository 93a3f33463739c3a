"""Maximum likelihood in few evaluations, each round of which runs in parallel.

This is the BHHH method: the gradients of the separate terms of a log-likelihood also give its curvature.
So one replay for each parameter buys a Newton step.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from estimator_nodes.offline.track import Floats

Evaluate = Callable[[Sequence[Floats]], Sequence[Floats]]
"""Gives the terms of the cost at each point. They are infinite where it cannot be computed."""

_COMMON_TURNS = np.log([1 / 3, 3, 9])
_PROBE = 0.15
_STEP_LENGTHS = (0.4, 1.0, 2.5, 6.0)
_LONGEST_STEP = np.log(4.0)
_FURTHEST = np.log(1000.0)
_DAMPING = 0.01  # of the mean curvature; keeps a parameter that hardly matters near where it is
_ENOUGH = 0.002  # nats a sample


def search(evaluate: Evaluate, size: int, at_origin: Floats, rounds: int) -> Iterator[Floats]:
    """Give ever better points, one a round, from the origin. Coordinates are logarithms of factors."""
    point, costs = np.zeros(size), at_origin
    active = list(range(size))
    for number in range(rounds):
        probe = _PROBE * (-1) ** number  # from alternate sides, so that the bias does not add up
        probed = evaluate([point + probe * np.eye(size)[axis] for axis in active])
        slopes = {axis: (each - costs) / probe for axis, each in zip(active, probed, strict=True)}
        active = [axis for axis in active if np.isfinite(slopes[axis]).all() and slopes[axis].any()]
        if not active:
            return
        steps = _newton_steps(np.array([slopes[axis] for axis in active]))
        if number == 0:  # far from the optimum the curvature misleads, so also scale all noise together
            steps += [np.full(len(active), turn) for turn in _COMMON_TURNS]
        candidates = [np.clip(point + step @ np.eye(size)[active], -_FURTHEST, _FURTHEST) for step in steps]
        best, best_costs = min(
            zip(candidates, evaluate(candidates), strict=True), key=lambda pair: pair[1].sum()
        )
        gain = costs.sum() - best_costs.sum()
        if gain > 0:
            point, costs = best, best_costs
        yield point
        if gain < _ENOUGH and number > 0:
            return


def _newton_steps(slopes: Floats) -> list[Floats]:
    """The terms are not independent, so the curvature is right only up to a factor: hence several lengths."""
    gradient = slopes.sum(axis=1)
    curvature = slopes.shape[1] * slopes @ slopes.T
    curvature += _DAMPING * np.mean(np.diag(curvature)) * np.eye(len(slopes))
    direction = -np.linalg.solve(curvature, gradient)
    return [np.clip(length * direction, -_LONGEST_STEP, _LONGEST_STEP) for length in _STEP_LENGTHS]
