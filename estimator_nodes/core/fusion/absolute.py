"""The channel of a sensor that tells where the robot is or which way it faces, judged by dead reckoning."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from estimator_nodes.core.estimation.fault import SURPRISING, Fault
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channel import LONGEST_FAULT, Channel, seen_by
from estimator_nodes.core.fusion.fit import Fit
from estimator_nodes.core.fusion.lasting_error import GROWTH, LastingError
from estimator_nodes.core.fusion.restart import widen
from estimator_nodes.core.fusion.witnesses import Testimony, testify
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.model import SensorModel

_SOUND = 3.0  # standard deviations, within which a faulty sensor is given the benefit of the doubt
_JUMP = 6.0  # standard deviations; real errors have heavy tails
_UP, _DOWN, _GAP, _NOISIEST = 0.05, 0.05, 0.1, 100.0
_BEHIND = -0.8  # the cosine between the robot's course and where the sensor puts it
_ANY_CHANGE_OF_SPEED = 1.0  # (m/s)²


class AbsoluteChannel(Channel):
    """With `is_witnessed`, other sensors measure the motion, and can outvote it when it jumps.

    `error` names the states of its lasting error, which are used if the state holds them.
    """

    longest_fault = LONGEST_FAULT
    _scales_motion_noise = True

    def __init__(
        self,
        source: WatchedInput,
        threshold: float,
        variables: Collection[str],
        is_witnessed: bool,
        error: Sequence[str] = (),
    ) -> None:
        super().__init__(source, threshold, variables, adapts=True)
        self.error, self._is_witnessed, self._time_offset = (
            LastingError(error),
            is_witnessed,
            source.time_offset,
        )
        self._fit, self._runaway = (self, "fit"), (self, "runaway")

    def take(self, state: State, model: FastSensor, z: Array) -> bool:
        model = state.dynamics.delayed(model, self._time_offset, state.motion)
        errs = self.has_error(state) and self.error.names[-1].endswith(model.measurement_space.names[-1])
        if errs:
            model = self.error.added_to(state, model)
        self.seed(state, model, z)
        seen = self.fuse(state, (model,), z)
        if math.isfinite(seen.distance):
            self._learn(state, model, seen, errs)
        if seen.accepted:
            state.trust(self)
        return seen.accepted

    def has_error(self, state: State) -> bool:
        return bool(self.error.names) and self.error.names[0] in state.dynamics.space

    def has_run_away(self, state: State) -> bool:
        """Whether the last reading showed that the estimate keeps drifting from this sensor."""
        return bool(state.memory.get(self._runaway) == state.stamp)

    def _learn(self, state: State, model: FastSensor, seen: Innovation, errs: bool) -> None:
        """A trend is blamed on the sensor or on the motion, as far as each was thought able to cause one."""
        fit: Fit | None = state.memory.get(self._fit)
        is_first = fit is None or len(fit.last) != len(seen.residual)
        fit = fit.including(state.stamp, seen) if fit and not is_first else Fit.first(state.stamp, seen)
        state.memory[self._fit] = fit
        if seen.accepted:
            blame = self.error.share(state, model) if errs else 0.0
            self._learn_motion_noise(state, model, fit, seen, 1 - blame)
        if errs:
            state.memory[self._fit] = self.error.learn(state, fit, blame if seen.accepted else 0.0)
        if fit.is_poor:
            state.doubt(self._fit, f"{self.topic} keeps disagreeing with the estimate ({self._what})")
        else:
            state.trust(self._fit)

    def _learn_motion_noise(
        self, state: State, model: FastSensor, fit: Fit, seen: Innovation, blame: float
    ) -> None:
        """After a gap, one innovation shows all the drift. Between gaps, only their trend does."""
        if fit.surplus:
            state.widen(math.expm1(fit.weight * GROWTH * fit.surplus * blame) * seen_by(state, model))
        if not self._scales_motion_noise:
            return
        evidence = fit.weight * (_UP * fit.surplus - _DOWN * max(1 - fit.trend, 0))
        if fit.since == state.stamp and not fit.weight:
            evidence = _GAP * (min(seen.distance**2 / len(seen.residual), SURPRISING**2) - 1)
        state.noise_gain = min(max(state.noise_gain * math.exp(blame * evidence), 1.0), _NOISIEST)

    def _is_outvoted(self, state: State, z: Array, seen: Innovation) -> bool:
        is_modelled = self.has_error(state) or not self.error.names  # particles carry no lasting error
        if not (is_modelled and self._is_witnessed and self._credit(state)):
            return False
        fault = self.fault(state)
        is_still_off = fault is not None and seen.distance > max(_SOUND, fault.distance(seen))
        return seen.distance >= _JUMP or is_still_off

    def _credit(self, state: State) -> int:
        """For how long the estimate had this sensor's support, up to the present fault."""
        fit, fault = state.memory.get(self._fit), self.fault(state)
        if fit is None or not fit.is_fresh(state.stamp):
            return 0
        return int(max((fault.since if fault else state.stamp) - fit.since, 0))

    def _has_lasted(self, state: State, fault: Fault, patience: int) -> bool:
        if fault.is_steady and self._is_witnessed:
            patience = max(patience, min(self._credit(state), self.longest_fault))
        return fault.is_runaway or super()._has_lasted(state, fault, patience)

    def _believe(self, state: State, model: SensorModel, z: Array, fault: Fault) -> None:
        if self._is_own_error(state, model, z, fault):
            gap = model.measurement_space.minus(z, model.measure(state.likeliest.mean))
            return self.error.admit(state, float(np.abs(gap[-len(self.error.names) :]).max()))
        super()._believe(state, model, z, fault)
        if not fault.is_steady and "x" in self.blamed:
            self._blame_motion(state, model, z)
        return None

    def _is_own_error(self, state: State, model: SensorModel, z: Array, fault: Fault) -> bool:
        """A gap that keeps changing is put down to what changes more: the sensor's error, or the drift."""
        is_judged = self._is_witnessed and self.has_error(state) and self._credit(state) > 0
        return is_judged and not fault.is_steady and self.error.share(state, model) > 0.5

    def _blame_motion(self, state: State, model: SensorModel, z: Array) -> None:
        if self._is_witnessed and _is_behind(state, model, z):
            testify(state, Testimony.SLIP)
        else:
            state.memory[self._runaway] = state.stamp
        widen(state, vx=_ANY_CHANGE_OF_SPEED, vy=_ANY_CHANGE_OF_SPEED)


def _is_behind(state: State, model: SensorModel, z: Array) -> bool:
    """Whether the sensor puts the robot back along its course, as when wheels spin."""
    best, dynamics = state.likeliest, state.dynamics
    expected, H, _ = model.linearize(best.mean)
    gap = H[:, dynamics.planar_slots[:2]].T @ model.measurement_space.minus(z, expected)
    course = (dynamics.pose(best.mean).matrix @ dynamics.twist(best, state.motion).mean[:3])[:2]
    return bool(gap @ course < _BEHIND * np.linalg.norm(gap) * np.linalg.norm(course))
