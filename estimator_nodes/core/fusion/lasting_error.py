"""A sensor's error that lasts tens of seconds: a Gauss-Markov process, whose size is learnt."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.dynamics import AddedState, Kind, Motion
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.fit import Fit
from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.linear import LinearMotion
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.models.sensor_errors import Offset

_LASTS = 60.0  # s
_REACHES = 150.0  # m; an error beyond the claim comes from the surroundings, and changes with them
_NEW_CLAIM = 3.0  # a claimed variance that changes by this factor tells of a new error, as when RTK is lost
_QUICK = 0.5
_CLAIM_MEMORY = 10.0  # s
GROWTH = 0.1
"""Of the log of a variance, for each unit of a Fit's surplus, in the time that the Fit remembers."""
_GROWTH = 0.15
_DECAY, _WHITE_RATE = 0.01, 0.5  # likewise
_LEAST_LASTING, _LEAST_WHITE, _LARGEST = 0.5, 0.1, 1e8  # times the claim


class Size(NamedTuple):
    stamp: int
    claimed: Array  # the variances, smoothed
    lasting: float = 1.0  # times the claimed variance
    white: float = 1.0  # likewise

    @property
    def scatter(self) -> float:
        """An error beyond the claim also has a quick part, which is as good as white but comes in runs."""
        return self.white + _QUICK * max(self.lasting - 1, 0)

    @property
    def sigma(self) -> float:
        return math.sqrt(self.claimed.mean() * max(self.lasting, self.white))


def lasting_states(names: Sequence[str]) -> list[AddedState]:
    """They take their size from the sensor's first reading."""
    return [AddedState(name, 0.0, 1e-3, 0.0, Kind.LASTING_ERROR) for name in names]


class LastingError:
    """It changes only when its sensor reads, since nothing else depends on it.

    An error that never changes cannot be seen, so the data may overrule a large claim only so far.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)

    def size(self, state: State) -> Size:
        size: Size = state.memory[self]
        return size

    def added_to(self, state: State, model: FastSensor) -> FastSensor:
        """Bring the error up to date. It is in the model's last rows, and the model's noise is the claim."""
        count = len(self.names)
        self._advance(state, model.noise.diagonal()[-count:])
        erring = Offset(model, self.names, np.eye(len(model.noise))[:, -count:])
        erring.noise = model.noise * self.size(state).scatter
        return erring

    def share(self, state: State, model: SensorModel) -> float:
        """How much of a correction goes into this error, rather than into the pose."""
        best, slots = state.likeliest, state.dynamics.space.indices(*self.names)
        H = model.linearize(best.mean)[1][-len(slots) :]
        HP = H @ best.covariance
        return min(max(float(HP[:, slots].trace() / np.vdot(HP, H)), 0.0), 1.0)

    def learn(self, state: State, fit: Fit, blame: float) -> Fit:
        """Innovations on one side call for more lasting error, and ones that jitter for more white noise.

        Gives the fit as it would have been with the new size, so that one trend is not answered twice.
        """
        size = self.size(state)
        growth = math.exp(fit.weight * (_GROWTH * blame * fit.surplus - _DECAY * max(1 - fit.trend, 0)))
        white = size.white * math.exp(fit.weight * _WHITE_RATE * (fit.jitter - 1))
        lasting = min(max(size.lasting * growth, _LEAST_LASTING), _LARGEST)
        state.memory[self] = Size(size.stamp, size.claimed, lasting, min(max(white, _LEAST_WHITE), _LARGEST))
        if lasting <= size.lasting:
            return fit
        self._widen_all_that_rests_on_it(state, growth)
        return fit._replace(mean=fit.mean / math.sqrt(growth))

    def admit(self, state: State, change: float) -> None:
        """The error has changed by about this much, whatever its size was thought to be."""
        size, slots = self.size(state), state.dynamics.space.indices(*self.names)
        whole = (np.abs(state.likeliest.mean[slots]).max() + abs(change)) ** 2 / size.claimed.max()
        state.memory[self] = size._replace(lasting=min(max(size.lasting, whole), _LARGEST))
        self._step(state, 1.0, change**2)

    def _advance(self, state: State, claimed: Array) -> None:
        size: Size | None = state.memory.get(self)
        if size is None:
            state.memory[self] = Size(state.stamp, claimed)
            return self._step(state, 0.0, claimed)
        dt, ratio = seconds(state.stamp - size.stamp), claimed.sum() / size.claimed.sum()
        rate = 1 / _LASTS
        if size.lasting > 1:
            speed = math.hypot(*state.dynamics.twist(state.likeliest, state.motion).mean[:2])
            rate += (1 - 1 / size.lasting) * speed / _REACHES
        kept = math.exp(-dt * rate)
        if 1 / _NEW_CLAIM < ratio < _NEW_CLAIM:
            before = claimed = claimed + math.exp(-dt / _CLAIM_MEMORY) * (size.claimed - claimed)
        else:  # the smaller of the two errors is a part of the larger
            before, kept = size.claimed, kept * min(ratio, 1.0)
        state.memory[self] = size._replace(stamp=state.stamp, claimed=claimed)
        return self._step(state, kept, size.lasting * np.maximum(claimed - kept**2 * before, 0.0))

    def _step(self, state: State, kept: float, variances: Array | float) -> None:
        space = state.dynamics.space
        F, Q, slots = np.eye(len(space)), np.zeros((len(space), len(space))), space.indices(*self.names)
        F[slots, slots], Q[slots, slots] = kept, variances
        state.predict(Motion(LinearMotion(F, Q, space=space), None), 0)

    def _widen_all_that_rests_on_it(self, state: State, factor: float) -> None:
        """The error was larger all along, and so was that of everything learnt from this sensor."""
        P, slots = state.likeliest.covariance, state.dynamics.space.indices(*self.names)
        root = linalg.whiten(linalg.cholesky(P[np.ix_(slots, slots)]), P[slots])
        state.widen((factor - 1) * (root.T @ root))
