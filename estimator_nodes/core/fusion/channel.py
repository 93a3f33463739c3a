"""One kind of measurement from one sensor, on its way into the filter."""

from collections.abc import Collection, Sequence

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.gate import Gate
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.gaussian import Gaussian

UNMEASURED = "unmeasured"
"""The key in a state's memory of the variables that nothing has set yet."""

NO_HEADING = "no heading"
"""A key in a state's memory, for as long as the heading may be anything."""
_NO_INFORMATION = 1e4  # drivers give such variances to what they do not measure
_LOOSENESS = 1e3  # how much less a seed counts than the measurement that follows it
_WIDEST_ANGLE = 1.0  # rad²


class Channel(Gate):
    """A gate that takes the first measurement of any of its `variables` for their starting value."""

    def __init__(self, source: WatchedInput, threshold: float, variables: Collection[str]) -> None:
        super().__init__(source.topic, threshold, nanoseconds(source.recovery_time) or None, variables)
        self._complaint = f"{source.topic} keeps being rejected ({', '.join(variables)})"

    def take(self, state: State, model: FastSensor, z: Array) -> bool:
        """Whether z was accepted."""
        if (self, len(z)) not in state.memory:  # a sensor may give more axes later than at first
            state.memory[self, len(z)] = True
            seed(state, model, z, state.memory.get(UNMEASURED, frozenset()) & set(self.blamed))
        accepted = self.fuse(state, (model,), z).accepted
        # The watchdog misses this while other parts of the same messages are used.
        if accepted and state.reason == self._complaint:
            state.judge(Status.TRACKING)
        elif not accepted and state.status is Status.TRACKING and self.is_suspicious(state):
            state.judge(Status.DEGRADED, self._complaint)
        return accepted


def seed(state: State, model: FastSensor, z: Array, variables: Collection[str]) -> None:
    """Set those of the variables that the sensor sees to what z implies, and forget what they were."""
    space, mean = state.dynamics.space, state.moments.mean
    rows = model.noise.diagonal() < _NO_INFORMATION
    is_seen = np.abs(model.linearize(mean)[1][rows]).max(axis=0, initial=0.0) > 0.5
    names = [name for name, seen in zip(space.names, is_seen, strict=True) if seen and name in variables]
    if not names:
        return
    chosen = np.isin(space.names, names)
    for _ in range(5):  # Gauss-Newton, for the sake of rotations
        expected, H, _ = model.linearize(mean)
        residual = model.measurement_space.minus(z, expected)
        mean = space.plus(mean, np.linalg.pinv(H[rows] * chosen) @ residual[rows])
    loose = _LOOSENESS * model.noise.diagonal()[rows].max()
    variances = [min(loose, _WIDEST_ANGLE) if name in ("roll", "pitch", "yaw") else loose for name in names]
    restart(state, mean, names, variances)


def restart(state: State, mean: Array, names: Sequence[str], variances: Sequence[float] | Array) -> None:
    """Go on from this mean. The named variables get new variances, and lose their ties to the rest."""
    covariance, slots = state.moments.covariance.copy(), state.dynamics.space.indices(*names)
    covariance[slots, :] = covariance[:, slots] = 0.0
    covariance[slots, slots] = variances
    state.belief = state.filter.start(Gaussian(mean, covariance))
    state.memory[UNMEASURED] = state.memory.get(UNMEASURED, frozenset()) - set(names)


def widen(state: State, **variances: float) -> None:
    diagonal = [variances.get(name, 0.0) for name in state.dynamics.space.names]
    state.belief = state.filter.widen(state.belief, np.diag(diagonal))


def is_heading_unknown(state: State) -> bool:
    return NO_HEADING in state.memory
