"""Fusing speeds, rates and accelerations under the fault model."""

from collections.abc import Callable, Sequence
from functools import lru_cache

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
from estimator_nodes.filters.signals import SURPRISING, Signal, learn_usual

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


class MotionMeasurement:
    """`by_axis` gives the channel of each axis. Those of one channel lie together."""

    def __init__(self, by_axis: Sequence[Channel], source: WatchedInput, settings: CoreSettings) -> None:
        self._by_axis, first = by_axis, by_axis[-1]
        variables = list(dict.fromkeys(name for channel in by_axis for name in channel.variables))
        self._gate = Gate(source.topic, first.threshold, nanoseconds(source.recovery_time) or None, variables)
        self._seeding, self._has_faults = Seeding(variables), settings.robot.has_fault_model
        self._watch = SignalWatch(first, source.is_noisy and settings.detect_frozen_sensors)
        self._company, self._surprising = Memo([0, 0]), min(SURPRISING, first.threshold)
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
        self._seeding.seed(state, model := models(signal.noise), z)
        rows, heard = self._rows(axes)
        if signal.stepped and heard[0].quantity == channels.ACCELERATION:  # a true one steps too
            signal.stepped = 0
        if channels.hear(state, heard):
            tests = channels.is_rivalled, channels.has_twin
            self._company.set(
                state, [sum(bits(rows[each]) for each in heard if test(state, each)) for test in tests]
            )
        (rivalled, twinned), motion = (
            self._company.get(state),
            (state.dynamics.stepping(state.motion).model, state.motion.control),
        )
        reading = MotionReading(self, model, z, rows, self._surprising, signal, rivalled, twinned, motion)
        assert isinstance(state.filter, MultiHypothesisFilter)
        state.belief, (best, seen) = state.filter.fuse_motion(state.belief, reading)
        if best.log_weight or best.faults or signal.stepped or not seen.accepted:
            self._note_trouble(state, reading, best, seen)
        else:
            self._gate.note(state, model, z, seen)
            learn_usual(best.trends[self], signal.rows, signal.dt, rivalled)
        return seen.accepted

    def _rows_of(self, axes: tuple[int, ...]) -> tuple[dict[Channel, slice], tuple[Channel, ...]]:
        owners = [self._by_axis[axis] for axis in axes]
        rows = {each: slice(first := owners.index(each), first + owners.count(each)) for each in owners}
        return rows, tuple(rows)

    def _note_trouble(self, state: State, reading: MotionReading, best: Hypothesis, seen: Innovation) -> None:
        sound = {channel: rows for channel, rows in reading.rows.items() if channel not in best.faults}
        signal, trend = reading.signal, best.trends[self]
        if sound:
            self._gate.note(state, reading.model, reading.z, seen, is_whole=len(sound) == len(reading.rows))
        else:
            state.monitor.rejected(self._gate.topic, "faulty")
        learn_usual(trend, signal.rows, signal.dt, reading.rivalled & sum(map(bits, sound.values())))
        for channel, rows in sound.items():
            if reading.rivalled & bits(rows) and abs(trend[rows]).max() > SURPRISING:
                channels.raise_alarm(state, channel)
            elif signal.stepped & bits(rows) and channels.is_checked(state, channel):
                channels.raise_alarm(state, channel, of_itself=True)
