"""A sensor's error that lasts tens of seconds: a Gauss-Markov process, whose size is learnt."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.dynamics import AddedState, Kind, Motion
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.fit import MEMORY, Fit
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.core.settings.robot import RobotDescription
from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.linear import LinearMotion
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.models.sensor_errors import Offset

_LASTS = 60.0  # s
_REACHES = 150.0  # m; an error beyond the claim comes from the surroundings, and changes in that, or a radian
_NEW_CLAIM = 3.0  # a claimed variance that changes by this factor tells of a new error, as when RTK is lost
_QUICK = 0.5
_CLAIM_MEMORY = 10.0  # s
GROWTH = 0.1
"""Of the log of a variance, for each unit of a Fit's surplus, in the time that the Fit remembers."""
_GROWTH = 0.15
_DECAY, _WHITE_RATE = 0.01, 0.5  # likewise
_ALARMED = 0.7  # growth of that log in a second of alarm, while the size is new
_LEAST_LASTING, _LEAST_WHITE, _LARGEST = 0.5, 0.1, 1e8  # times the claim


class Size(NamedTuple):
    stamp: int
    claimed: Array  # the variances, smoothed
    lasting: float = 1.0  # times the claimed variance
    white: float = 1.0  # likewise
    proven_for: float = 0.0  # s, for which this size has fitted

    @property
    def scatter(self) -> float:
        """An error beyond the claim also has a quick part, which is as good as white but comes in runs."""
        return self.white + _QUICK * max(self.lasting - 1, 0)

    @property
    def sigma(self) -> float:
        return math.sqrt(self.claimed.mean() * max(self.lasting, self.white))

    def after(self, fit: Fit, blame: float, doubt: float, is_alarmed: bool) -> "Size":
        """Innovations on one side call for more lasting error, and ones that jitter for more white noise.

        So does an alarm, unless this size has long fitted: faults are rare. `doubt` is the chance of one.
        """
        dt, youth = fit.weight * MEMORY, MEMORY / (MEMORY + self.proven_for / 2)
        slack = max(1 - fit.trend, 0)
        if (
            self.lasting > 1
        ):  # what a passing trouble has added goes quickly, once the readings are far better
            slack += max(1 / (fit.size + _DECAY) - 1 / _LEAST_WHITE, 0)
        growth = (
            fit.weight * (_GROWTH * blame * fit.surplus - _DECAY * slack)
            + _ALARMED * dt * is_alarmed * youth**2
        )
        white = self.white * math.exp(fit.weight * _WHITE_RATE * (fit.jitter - 1) * (1 - doubt * (1 - youth)))
        return self._replace(
            lasting=min(max(self.lasting * math.exp(growth), _LEAST_LASTING), _LARGEST),
            white=min(max(white, _LEAST_WHITE), _LARGEST),
            proven_for=min(max(self.proven_for + dt * (1 - 3 * is_alarmed), 0.0), 2 * _LASTS),
        )


_UNKNOWN = Size(0, np.zeros(0))


def lasting_states(names: Sequence[str]) -> list[AddedState]:
    """They take their size from the sensor's first reading."""
    return [AddedState(name, 0.0, 1e-3, 0.0, Kind.LASTING_ERROR) for name in names]


def compass_states(source: WatchedInput, robot: RobotDescription, offset: float) -> Iterator[AddedState]:
    """For a sensor of the heading. `offset` is how far off such a one may be for good, in radians."""
    if source in robot.compasses:
        if robot.is_on_earth:
            yield AddedState(source.heading_offset, 0.0, offset, 1e-4, Kind.ANGLE, wide=0.0, limit=math.inf)
        yield from lasting_states(source.lasting_error("yaw"))


class LastingError:
    """It changes only when its sensor reads, since nothing else depends on it.

    An error that never changes cannot be seen, so the data may overrule a large claim only so far.
    """

    def __init__(self, channel: Channel, names: Sequence[str]) -> None:
        self._channel, self.names = channel, tuple(names)
        self._size, self._is_heading = Memo(_UNKNOWN), any(name.endswith("yaw") for name in names)

    def is_in(self, state: State, model: SensorModel) -> bool:
        """Whether the state holds it, and this reading has it."""
        is_held = bool(self.names) and self.names[0] in state.dynamics.space
        return is_held and self.names[-1].endswith(model.measurement_space.names[-1])

    def excess(self, state: State) -> float:
        """Its variance over the claim."""
        size = self._size.get(state)
        return max(size.lasting, size.white)

    def added_to(self, state: State, model: FastSensor) -> FastSensor:
        """Bring the error up to date. It is in the model's last rows, and the model's noise is the claim."""
        count = len(self.names)
        self._advance(state, model.noise.diagonal()[-count:])
        erring = Offset(model, self.names, np.eye(len(model.noise))[:, -count:])
        erring.noise = model.noise * self._size.get(state).scatter
        return erring

    def share(self, state: State, model: SensorModel) -> float:
        """How much of a correction goes into this error, rather than into the pose."""
        best, slots = state.likeliest, state.dynamics.space.indices(*self.names)
        H = model.linearize(best.mean)[1][-len(slots) :]
        HP = H @ best.covariance
        return min(max(float(HP[:, slots].trace() / np.vdot(HP, H)), 0.0), 1.0)

    def learn(self, state: State, fit: Fit, blame: float) -> Fit:
        """Gives the fit as it would have been with the new size, so that one trend is not answered twice."""
        size, doubt = self._size.get(state), state.filter.fault_chances(state.belief).get(self._channel, 0.0)
        is_alarmed = state.alarm is not None and self._channel in state.alarm.suspects
        self._size.set(state, learnt := size.after(fit, blame, doubt, is_alarmed))
        self._warn_of_claim(state, learnt)
        if (growth := learnt.lasting / size.lasting) <= 1:
            return fit
        if self._is_heading:  # a compass is pulled by what has only now come near
            self._step(state, 1.0, (learnt.lasting - size.lasting) * size.claimed)
        else:
            self._widen_all_that_rests_on_it(state, growth)
        return fit._replace(mean=fit.mean / math.sqrt(growth))

    def _warn_of_claim(self, state: State, size: Size) -> None:
        if max(size.lasting, size.white) > _NEW_CLAIM**2:
            unit, cause = (
                ("rad", "motors or steel nearby") if self._is_heading else ("m", "what is in its way")
            )
            state.monitor.warn(
                (self._channel, "claim"),
                f"{self._channel}: its readings claim {math.sqrt(size.claimed.mean()):.2g} {unit} but "
                f"behave like {size.sigma:.2g} {unit}, and are weighed accordingly; look for {cause}.",
            )

    def _advance(self, state: State, claimed: Array) -> None:
        if (size := self._size.get(state)) is _UNKNOWN:
            self._size.set(state, Size(state.stamp, claimed))
            return self._step(state, 0.0, claimed)
        dt, ratio = seconds(state.stamp - size.stamp), claimed.sum() / size.claimed.sum()
        rate = 1 / _LASTS
        if size.lasting > 1:
            vx, vy, *_, turn = state.dynamics.twist(state.likeliest, state.motion).mean
            change = abs(turn) if self._is_heading else math.hypot(vx, vy) / _REACHES
            rate += (1 - 1 / size.lasting) * change
        kept = math.exp(-dt * rate)
        if 1 / _NEW_CLAIM < ratio < _NEW_CLAIM:
            before = claimed = claimed + math.exp(-dt / _CLAIM_MEMORY) * (size.claimed - claimed)
        else:  # the smaller of the two errors is a part of the larger
            before, kept = size.claimed, kept * min(ratio, 1.0)
        self._size.set(state, size._replace(stamp=state.stamp, claimed=claimed))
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
