"""Fusing a position or any other absolute reading under the fault model, and learning its noise."""

import math
from collections.abc import Sequence

from estimator_nodes.clock import SECOND, nanoseconds, seconds
from estimator_nodes.core.estimation.gate import LONG_STREAK, Gate
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.fusion import channels
from estimator_nodes.core.fusion.calibration import Misplacement
from estimator_nodes.core.fusion.fit import Fit
from estimator_nodes.core.fusion.lasting_error import GROWTH, LastingError
from estimator_nodes.core.fusion.restart import Seeding
from estimator_nodes.core.fusion.search import Reappraisal
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.core.settings.robot import RobotDescription
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.faults import AbsoluteReading, Channel, seen_by
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.signals import SURPRISING

LONGEST_FAULT = 20.0  # s
_LOOK = SECOND // 10  # readings that are closer than this share their errors, and count as one
_TELLING = 1.001  # an innovation's variance over the reading's own
_NOISE_RATE, _NOISIEST = 0.05, 100.0  # of the gain on the process noise


class AbsoluteMeasurement:
    """The state may hold its lasting `error`, and its `placement`: its delay, then the error of its mount.

    A reading that jumps is believed after about `recovery_time`. If it had long agreed with other sensors,
    they may outvote it for as long, up to `longest_fault` seconds.
    """

    def __init__(
        self,
        channel: Channel,
        robot: RobotDescription,
        recovery_time: float,
        longest_fault: float = 0.0,
        error: Sequence[str] = (),
        placement: tuple[str, ...] = (),
        seeded: Sequence[str] = (),
    ) -> None:
        self.channel, self.search = channel, Reappraisal(channel, robot)
        self._error, self._placement = LastingError(channel, error), Misplacement(placement)
        self._has_faults, self._patience = robot.has_fault_model, (recovery_time, longest_fault)
        self._is_inertial = robot.motion_model == INERTIAL  # so an IMU tells all of the motion
        self._seeding, self._is_hand_tuned = Seeding(seeded or channel.variables), robot.is_hand_tuned
        self._fit: Memo[Fit | None] = Memo(None)
        self._sound_until = Memo(0)
        self._told = Memo(0)  # when a reading last told anything, and so could have shown a fault
        patience = nanoseconds(recovery_time) or None
        self._gate = Gate(channel.topic, channel.threshold, patience, channel.variables)
        self._tally = Gate(channel.topic, channel.threshold, None)  # under the fault model, it only counts

    def take(self, state: State, model: SensorModel, z: Array) -> bool:
        """Whether z was fused."""
        errs = self._error.is_in(state, model)
        if isinstance(model, FastSensor):
            model = self._placement.applied_to(state, model)
            model = self._error.added_to(state, model) if errs else model
            self._seeding.seed(state, model, z)
        self.search.before(state, model, z)
        if self._has_faults and isinstance(state.filter, MultiHypothesisFilter):
            seen = self._fuse(state, state.filter, model, z)
        else:
            channels.hear(state, (self.channel,), math.inf)
            seen = self._gate.fuse(state, (model,), z)
        if math.isfinite(seen.distance):
            self._learn(state, model, seen, errs)
            if seen.accepted or self._has_faults:
                self.search.after(state, model, z, self._error.excess(state))
        else:
            topic = self.channel.topic
            state.monitor.warn(
                (topic, "not finite"), f"{topic}: its measurement or noise is not a finite number."
            )
        return seen.accepted

    def _fuse(self, state: State, faults: MultiHypothesisFilter, model: SensorModel, z: Array) -> Innovation:
        fit = self._fit.get(state)
        gap = state.stamp - fit.stamp if fit else SECOND
        dt = seconds(max(gap, _LOOK)) if (state.stamp - gap) // _LOOK < state.stamp // _LOOK else 0.0
        channels.hear(state, (self.channel,), self._patience_now(state, fit, seconds(gap)))
        unseen_for = max(dt, seconds(state.stamp - self._told.get(state)))
        onset = channels.onset_chance(state, self.channel, unseen_for)
        is_checked = self._is_inertial or channels.is_checked(state, self.channel)
        reading = AbsoluteReading(self.channel, model, z, dt, onset, is_checked)
        state.belief, seen = faults.fuse_absolute(state.belief, reading)
        if not isinstance(model, FastSensor) or seen.covariance.trace() > _TELLING * model.noise.trace():
            self._told.set(state, state.stamp)
        self._tally.note(state, model, z, seen)
        return seen

    def _patience_now(self, state: State, fit: Fit | None, gap: float) -> float:
        recovery_time, longest = self._patience
        agreed = 0.0
        if fit and fit.is_fresh(state.stamp) and channels.is_checked(state, self.channel):
            since = max(fit.since, channels.last_failure(state, self.channel))
            agreed = seconds(self._sound_until.get(state) - since)
        streak = (LONG_STREAK + 2) * min(gap, 1.0) if math.isfinite(self.channel.threshold) else 0.0
        return max(recovery_time, streak, min(agreed, longest)) if recovery_time else math.inf

    def _learn(self, state: State, model: SensorModel, seen: Innovation, errs: bool) -> None:
        """A trend is blamed on the sensor or on the motion, as far as each was thought able to cause one."""
        fit = Fit.after(self._fit.get(state), state.stamp, seen)
        blame = self._error.share(state, model) if errs and seen.accepted else 0.0
        if seen.accepted and not (self._is_hand_tuned or self.channel.gives_way):
            self._learn_motion_noise(state, model, fit, seen, 1 - blame)
        self._fit.set(state, self._error.learn(state, fit, blame) if errs else fit)
        self._judge(state, fit, seen)

    def _judge(self, state: State, fit: Fit, seen: Innovation) -> None:
        fault = state.faults.get(self.channel)
        if not fault:
            self._sound_until.set(state, state.stamp)
        if fault.wander if fault else fit.is_alarming or seen.distance > SURPRISING:
            channels.raise_alarm(state, self.channel)
        if fit.is_poor and not fault:
            state.doubt(self, f"{self.channel} keeps disagreeing with the estimate")
        else:
            state.trust(self)

    def _learn_motion_noise(
        self, state: State, model: SensorModel, fit: Fit, seen: Innovation, blame: float
    ) -> None:
        """After a gap, one innovation shows all the drift. Between gaps, only their trend does."""
        if fit.surplus:
            room = seen_by(state.likeliest, model, state.dynamics.is_constant)
            state.widen(math.expm1(fit.weight * GROWTH * fit.surplus * blame) * room)
        if self.channel.quantity not in (channels.POSITION, channels.HEIGHT):
            return
        evidence = fit.weight * (fit.surplus - max(1 - fit.trend, 0))
        if not fit.weight:
            evidence = 2 * (min(seen.distance**2 / len(seen.residual), SURPRISING**2) - 1)
        gain = state.noise_gain * math.exp(_NOISE_RATE * blame * evidence)
        state.noise_gain = min(max(gain, 1.0), _NOISIEST)
