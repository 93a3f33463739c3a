"""Setting variables outright: from their first measurement, or when all that was known of them is void."""

from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np

from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.gaussian import Gaussian

UNMEASURED: Memo[frozenset[str]] = Memo(frozenset())
"""The variables that nothing has set yet."""

_NO_INFORMATION = 1e4  # drivers give such variances to what they do not measure
_LOOSENESS = 1e3  # how much less a seed counts than the measurement that follows it
_WIDEST_ANGLE = 1.0  # rad²


class Seeding:
    """A sensor's first reading gives its variables their values. It may give more axes later."""

    def __init__(self, variables: Collection[str]) -> None:
        self._variables = frozenset(variables)
        self._sizes: Memo[frozenset[int]] = Memo(frozenset())

    def seed(self, state: State, model: FastSensor, z: Array) -> None:
        if len(z) not in (sizes := self._sizes.get(state)):
            self._sizes.set(state, sizes | {len(z)})
            _seed(state, model, z, UNMEASURED.get(state) & self._variables)


def _seed(state: State, model: FastSensor, z: Array, variables: Collection[str]) -> None:
    """Set those of the variables that the sensor sees to what z implies, and forget what they were."""
    space, rows = state.dynamics.space, model.noise.diagonal() < _NO_INFORMATION
    is_seen = np.abs(model.linearize(state.moments.mean)[1][rows]).max(axis=0, initial=0.0) > 0.5
    names = [name for name, seen in zip(space.names, is_seen, strict=True) if seen and name in variables]
    if not names:
        return

    def solved(mean: Array) -> Array:
        for _ in range(5):  # Gauss-Newton, for the sake of rotations
            expected, H, _ = model.linearize(mean)
            residual = model.measurement_space.minus(z, expected)
            mean = space.plus(mean, np.linalg.pinv(H[rows] * np.isin(space.names, names)) @ residual[rows])
        return mean

    loose, angles = _LOOSENESS * model.noise.diagonal()[rows].max(), ("roll", "pitch", "yaw")
    restart(state, {name: min(loose, _WIDEST_ANGLE) if name in angles else loose for name in names}, solved)


def restart(state: State, variances: Mapping[str, float], move: Callable[[Array], Array] = np.copy) -> None:
    """The named variables get new variances, and lose their ties to the rest. `move` gives the new mean."""
    slots = state.dynamics.space.indices(*variances)

    def restarted(before: Gaussian) -> Gaussian:
        covariance = before.covariance.copy()
        covariance[slots, :] = covariance[:, slots] = 0.0
        covariance[slots, slots] = list(variances.values())
        return Gaussian(move(before.mean), covariance)

    state.belief = state.filter.amend(state.belief, restarted)
    note_measured(state, variances)


def restart_at(state: State, values: Mapping[str, float], variance: float) -> None:
    def placed(mean: Array) -> Array:
        mean = mean.copy()
        mean[state.dynamics.space.indices(*values)] = list(values.values())
        return mean

    restart(state, dict.fromkeys(values, variance), placed)


def untie(state: State, name: str) -> None:
    """The variable keeps its value and its variance, but no longer follows the others."""
    is_it = np.isin(state.dynamics.space.names, [name])
    kept = np.equal.outer(is_it, is_it)
    state.belief = state.filter.amend(state.belief, lambda each: Gaussian(each.mean, each.covariance * kept))


def note_measured(state: State, variables: Iterable[str]) -> None:
    UNMEASURED.set(state, UNMEASURED.get(state).difference(variables))


def widen(state: State, **variances: float) -> None:
    state.widen(np.diag([variances.get(name, 0.0) for name in state.dynamics.space.names]))
