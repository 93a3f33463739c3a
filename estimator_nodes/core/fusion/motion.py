"""Fusing speeds, rates and accelerations under the fault model."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from estimator_nodes.clock import SECOND, nanoseconds, seconds
from estimator_nodes.core.estimation.gate import Gate
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.fusion import channels
from estimator_nodes.core.fusion.restart import Seeding
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.faults import Channel, MotionReading, bits
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.hypotheses import Hypothesis
from estimator_nodes.filters.signals import SURPRISING, Signal

_IMPLAUSIBLE = 1e-6, 1e-2  # runs of repeats: to count against a sensor, and only to be skipped

WITHHELD = Memo(0)
"""When a noisy sensor was last found stuck."""


class SignalWatch:
    """Follows a sensor's own readings. If it `is_noisy`, it never repeats itself unless it is stuck."""

    def __init__(self, channel: Channel, is_noisy: bool) -> None:
        self._channel, self._is_noisy = channel, is_noisy
        self._signal: Memo[Signal | None] = Memo(None)
        self._stuck_since = Memo(0)

    def follow(self, state: State, z: Array, noise: Array) -> Signal | None:
        """None for a reading that is to be left out."""
        before = self._signal.get(state)
        self._signal.set(
            state, signal := Signal(before, seconds(state.stamp), z, noise, _IMPLAUSIBLE[self._is_noisy])
        )
        if not (signal.stuck or (before and before.stuck)):
            return signal
        if not self._is_noisy:  # counts may repeat, so this is no worse than a step
            signal.stepped |= signal.stuck & ~(before.stuck if before else 0)
            return signal
        if not signal.stuck:
            state.trust(self._channel)
            return signal
        if not (before and before.stuck):
            self._stuck_since.set(state, state.stamp)
        WITHHELD.set(state, state.stamp)
        self._complain(state)
        return None

    def _complain(self, state: State) -> None:
        state.monitor.rejected(self._channel.topic, "frozen")
        if state.stamp - self._stuck_since.get(state) > SECOND // 2:
            state.doubt(self._channel, complaint := f"{self._channel} repeats one reading")
            advice = "and is left out until that changes; it is frozen, or at the end of its range"
            state.monitor.warn((self._channel, "frozen"), f"{complaint}, {advice}.")


class _Company(NamedTuple):
    """What the other sensors make of each row of a reading: see `MotionReading`."""

    stamp: int = 0
    rivalled: int = 0
    twinned: int = 0

    @staticmethod
    def of(state: State, rows: Mapping[Channel, slice]) -> "_Company":
        channels.hear(state, tuple(rows))
        tests = channels.is_rivalled, channels.has_twin
        return _Company(
            state.stamp, *(sum(bits(rows[each]) for each in rows if test(state, each)) for test in tests)
        )


class MotionMeasurement:
    """`by_axis` gives the channel of each axis. Those of one channel lie together."""

    def __init__(self, by_axis: Sequence[Channel], source: WatchedInput, settings: CoreSettings) -> None:
        self._by_axis, first = by_axis, by_axis[-1]
        variables = list(dict.fromkeys(name for channel in by_axis for name in channel.variables))
        self._gate = Gate(source.topic, first.threshold, nanoseconds(source.recovery_time) or None, variables)
        self._seeding, self._has_faults = Seeding(variables), settings.robot.has_fault_model
        self._watch = SignalWatch(first, source.is_noisy and settings.detect_frozen_sensors)
        self._company, self._surprising = Memo(_Company()), min(SURPRISING, first.threshold)
        self._may_step = first.quantity != channels.ACCELERATION  # a true acceleration steps too
        self._rows = lru_cache(maxsize=64)(self._rows_of)

    def take(
        self,
        state: State,
        axes: tuple[int, ...],
        z: Array,
        noise: Array,
        models: Callable[[Array], FastSensor],
        corrected: Array | None = None,
    ) -> bool:
        """`models` makes the model, given its noise. It may need z `corrected`. Says whether it was fused."""
        raw, z = z, z if corrected is None else corrected
        if not self._has_faults:
            self._seeding.seed(state, model := models(noise), z)
            return self._gate.fuse(state, (model,), z).accepted
        if not (signal := self._watch.follow(state, raw, noise)):
            return False
        model, rows, company = models(signal.noise), self._rows(axes), self._company.get(state)
        if is_due := state.stamp - company.stamp >= channels.REVIEW or not signal.dt:
            self._seeding.seed(state, model, z)
            self._company.set(state, company := _Company.of(state, rows))
        signal.stepped *= self._may_step
        reading = MotionReading(
            self,
            model,
            z,
            rows,
            self._surprising,
            signal,
            company.rivalled,
            company.twinned,
            state.dynamics.stepping(state.motion),
        )
        assert isinstance(state.filter, MultiHypothesisFilter)
        state.belief, (best, seen) = state.filter.fuse_motion(state.belief, reading)
        if best.log_weight or best.faults or signal.stepped or not seen.accepted:
            self._note_trouble(state, reading, best, seen)
        else:
            self._gate.note(state, model, z, seen)
        if is_due:
            sound = sum(bits(each) for channel, each in rows.items() if channel not in best.faults)
            signal.learn_usual(best.trends[self], seconds(channels.REVIEW), company.rivalled & sound)
        return seen.accepted

    def _rows_of(self, axes: tuple[int, ...]) -> dict[Channel, slice]:
        owners = [self._by_axis[axis] for axis in axes]
        return {each: slice(first := owners.index(each), first + owners.count(each)) for each in owners}

    def _note_trouble(self, state: State, reading: MotionReading, best: Hypothesis, seen: Innovation) -> None:
        sound = {channel: rows for channel, rows in reading.rows.items() if channel not in best.faults}
        signal, trend = reading.signal, best.trends[self]
        if sound:
            self._gate.note(state, reading.model, reading.z, seen, is_whole=len(sound) == len(reading.rows))
        else:
            state.monitor.rejected(self._gate.topic, "faulty")
        for channel, rows in sound.items():
            if reading.rivalled & bits(rows) and abs(trend[rows]).max() > SURPRISING:
                channels.raise_alarm(state, channel)
            elif signal.stepped & bits(rows) and channels.is_checked(state, channel):
                channels.raise_alarm(state, channel, of_itself=True)
