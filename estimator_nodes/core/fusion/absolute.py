"""Fusing a position or any other absolute reading under the fault model, and learning its noise."""

import math
from collections.abc import Sequence

from estimator_nodes.clock import SECOND, nanoseconds, seconds
from estimator_nodes.core.estimation.gate import LONG_STREAK, Gate
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.fusion import channels
from estimator_nodes.core.fusion.fit import Fit
from estimator_nodes.core.fusion.lasting_error import GROWTH, LastingError
from estimator_nodes.core.fusion.restart import Seeding
from estimator_nodes.core.fusion.search import Search
from estimator_nodes.core.settings.motion import PLANAR
from estimator_nodes.core.settings.robot import RobotDescription
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.faults import AbsoluteReading, Channel, seen_by
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.signals import SURPRISING
from estimator_nodes.models.sensor_errors import Offset
from estimator_nodes.models.vectors import KINEMATIC, VELOCITY

LONGEST_FAULT = 20.0  # s
_LOOK = SECOND // 10  # readings that are closer than this share their errors, and count as one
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
        self.channel, self.search = channel, Search(channel, robot)
        self._error, self._placement = LastingError(channel, error), placement
        self._has_faults, self._patience = robot.has_fault_model, (recovery_time, longest_fault)
        self._seeding, self._is_hand_tuned = Seeding(seeded or channel.variables), robot.is_hand_tuned
        self._fit: Memo[Fit | None] = Memo(None)
        self._sound_until, self._has_speeds = Memo(0), robot.motion_model != PLANAR
        self._told = Memo(0)  # when a reading last told anything, and so could have shown a fault
        self._held: Memo[Array | None] = Memo(None)
        patience = nanoseconds(recovery_time) or None
        self._gate = Gate(channel.topic, channel.threshold, patience, channel.variables)
        self._tally = Gate(channel.topic, channel.threshold, None)

    def take(self, state: State, model: SensorModel, z: Array) -> bool:
        """Whether z was fused."""
        errs = self._error.is_in(state, model)
        if isinstance(model, FastSensor):
            model = self._misplaced(state, model)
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

    def _misplaced(self, state: State, model: FastSensor) -> FastSensor:
        """A delay shows when the velocity changes. Its noise must not seem to be such a change."""
        late = state.dynamics.misplaced(model, self._placement, state.motion)
        if late is model or not self._has_speeds or self._placement[0] not in model.space:
            return late
        best, space = state.likeliest, model.space
        delay, slots = (
            space.index(self._placement[0]),
            [space.index(name) for name in KINEMATIC[VELOCITY:] if name in space],
        )
        held, steady = self._held.get(state), best.mean.copy()
        if held is None or ((steady[slots] - held) ** 2 > 9 * best.covariance[slots, slots]).any():
            self._held.set(state, steady[slots] * [space.names[slot][0] == "v" for slot in slots])
            return late
        steady[slots] = held
        noise = late.linearize(best.mean)[1][:, [delay]] - late.linearize(steady)[1][:, [delay]]
        return Offset(late, self._placement[:1], -noise, about=best.mean)

    def _fuse(self, state: State, faults: MultiHypothesisFilter, model: SensorModel, z: Array) -> Innovation:
        fit = self._fit.get(state)
        gap = state.stamp - fit.stamp if fit else SECOND
        dt = seconds(max(gap, _LOOK)) if (state.stamp - gap) // _LOOK < state.stamp // _LOOK else 0.0
        channels.hear(state, (self.channel,), self._patience_now(state, fit, seconds(gap)))
        onset = channels.onset_chance(
            state, self.channel, max(dt, seconds(state.stamp - self._told.get(state)))
        )
        state.belief, seen = faults.fuse_absolute(
            state.belief, AbsoluteReading(self.channel, model, z, dt, onset)
        )
        if not isinstance(model, FastSensor) or seen.covariance.trace() > 1.001 * model.noise.trace():
            self._told.set(state, state.stamp)
        self._tally.note(state, model, z, seen)
        return seen

    def _patience_now(self, state: State, fit: Fit | None, gap: float) -> float:
        recovery_time, longest = self._patience
        agreed = 0.0
        if fit and fit.is_fresh(state.stamp) and channels.is_checked(state, self.channel):
            agreed = seconds(
                self._sound_until.get(state) - max(fit.since, channels.last_failure(state, self.channel))
            )
        streak = (LONG_STREAK + 2) * min(gap, 1.0) if math.isfinite(self.channel.threshold) else 0.0
        return max(recovery_time, streak, min(agreed, longest)) if recovery_time else math.inf

    def _learn(self, state: State, model: SensorModel, seen: Innovation, errs: bool) -> None:
        """A trend is blamed on the sensor or on the motion, as far as each was thought able to cause one."""
        fit = Fit.after(self._fit.get(state), state.stamp, seen)
        is_faulty = self.channel in state.faults
        if not is_faulty:
            self._sound_until.set(state, state.stamp)
        blame = self._error.share(state, model) if errs and seen.accepted else 0.0
        if seen.accepted and not (self._is_hand_tuned or self.channel.gives_way):
            self._learn_motion_noise(state, model, fit, seen, 1 - blame)
        doubt = state.filter.fault_chances(state.belief).get(self.channel, 0.0)
        is_alarming = (
            bool(state.faults[self.channel].wander)
            if is_faulty
            else fit.is_alarming or seen.distance > SURPRISING
        )
        self._fit.set(state, self._error.learn(state, fit, blame, doubt) if errs else fit)
        if is_alarming:
            channels.raise_alarm(state, self.channel)
        if fit.is_poor and not is_faulty:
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
        state.noise_gain = min(
            max(state.noise_gain * math.exp(_NOISE_RATE * blame * evidence), 1.0), _NOISIEST
        )
