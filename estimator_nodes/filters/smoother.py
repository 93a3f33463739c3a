"""The Rauch-Tung-Striebel smoother: each belief of a filter, corrected by all that was measured later.

It goes backwards in time, and takes each state for a measurement of the one before it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters import linalg, space
from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.fitting import LINEARIZATION, Method
from estimator_nodes.filters.gaussian import Gaussian, unchecked
from estimator_nodes.filters.model import MotionModel
from estimator_nodes.filters.products import applied, minus, plus, sandwich, sparse_times, subtract


def smooth(
    beliefs: Sequence[Gaussian],
    model: MotionModel,
    controls: Sequence[Any] | None = None,
    dt: ArrayLike = 1.0,
    *,
    method: Method = LINEARIZATION,
) -> list[Gaussian]:
    """`beliefs` are the filter's, each after its updates. Control k and dt k led on from belief k."""
    count = max(len(beliefs) - 1, 0)
    controls = [None] * count if controls is None else controls
    durations = np.full(count, dt) if np.ndim(dt) == 0 else np.asarray(dt)
    if not len(controls) == len(durations) == count:
        raise ValueError(f"{len(beliefs)} beliefs need {count} controls, and one dt or {count} of them.")
    smoothed = list(beliefs)
    for k in reversed(range(count)):
        motion = method.fit_motion(beliefs[k], model, controls[k], float(durations[k]))
        smoothed[k] = Hindsight.across(beliefs[k], *motion).given(smoothed[k + 1], model.space)
    return smoothed


class Hindsight(NamedTuple):
    """What a later state would tell of an earlier one: x = belief ⊞ gain (later ⊟ expected)."""

    belief: Gaussian  # of the earlier state, were the later one known to be as expected
    gain: Array
    expected: Array

    @classmethod
    def across(cls, belief: Gaussian, predicted_mean: Array, F: Array, Q: Array) -> "Hindsight":
        P, G = belief.covariance.copy(), np.zeros(F.shape)
        _look_back(P, F, Q, G)
        return cls(unchecked(belief.mean, P), G, predicted_mean)

    @classmethod
    def of_itself(cls, expected: Array) -> "Hindsight":
        return cls(Gaussian(expected, np.zeros((len(expected),) * 2)), np.eye(len(expected)), expected)

    def given(self, later: Gaussian, states: space.Space) -> Gaussian:
        mean, P = self.belief.mean.copy(), self.belief.covariance.copy()
        _correct(states.kinds, mean, P, self.gain, self.expected, later.mean, later.covariance)
        return unchecked(mean, P)

    def then(self, later: "Hindsight", states: space.Space) -> "Hindsight":
        """Across both steps, so that a long run need not be kept whole."""
        return Hindsight(self.given(later.belief, states), self.gain.dot(later.gain), later.expected)


@kernel
def _look_back(P: Array, F: Array, Q: Array, G: Array) -> None:
    """Sets G, and takes out of P what the next state explains."""
    FP = sparse_times(F, P)
    predicted = plus(sparse_times(F, FP.T.copy()), Q)  # P⁻ = F P Fᵀ + Q
    plus(G, linalg.solve(linalg.cholesky(predicted), FP).T)  # G = P Fᵀ (P⁻)⁻¹
    subtract(P, G, FP)  # P = P - G F P, in Joseph's form as the filter has it
    subtract(P, G, minus(sparse_times(F, P.T.copy()), sparse_times(Q, G.T.copy())), symmetric=True)


@kernel
def _correct(
    kinds: Indices, mean: Array, P: Array, G: Array, expected: Array, later_mean: Array, later_P: Array
) -> None:
    step = applied(G, space.minus(kinds, later_mean, expected))
    space.combine_into(mean, kinds, step, mean, 1.0)  # x = x ⊞ G (later ⊟ expected)
    plus(P, sandwich(G, later_P))  # P = P + G P_later Gᵀ
