"""One model of what can go wrong with any sensor. It knows no fault by name.

A *channel* is a part of a sensor's readings that fails as one. Each hypothesis says which channels are
faulty, and leaves those out. A faulty channel explains its own readings as well as a sound one could, so
only the other sensors can decide.

- A channel of **motion** (a speed, a rate, an acceleration) reads many times a second, with errors that come
  in runs. What counts against its being sound is a trend in its innovations, or a step in its readings.
- Any other channel is **absolute**, and its likelihood counts in full. While faulty it reads a *ghost*: a
  copy of the robot that moves as the true one does, but somewhere else, and may wander.

No motion model or sensor model needs to know of any of this.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.gaussian import Gaussian, Innovation
from estimator_nodes.filters.hypotheses import (
    AGREEMENT,
    SLIGHT,
    Fault,
    GaussianFilter,
    Hypothesis,
    are_alike,
    joined,
)
from estimator_nodes.filters.model import Linearized, SensorModel
from estimator_nodes.filters.signals import SURPRISING, TREND_TIME, Signal, follow_trend

FAULT_LENGTH = 15.0  # s, on average
_OUTLIERS = 0.01  # the share of readings that are
_MANOEUVRES = 1 / 60  # a second, that are sharper than the motion model allows
_STEP = math.log(0.01)  # how much less often a robot's motion steps than a faulty channel does
_CLEAR_MOTION = 0.2  # m/s, rad/s or m/s²

Mask = NDArray[np.bool_]
Outcome = tuple[Hypothesis, Innovation]
"""A successor of a hypothesis, and the innovation as it saw it."""


@dataclass(frozen=True, eq=False)
class Channel:
    topic: str
    quantity: str
    variables: tuple[str, ...]  # those of the state that its readings pull on
    life: float  # s, the mean time between its faults
    threshold: float = math.inf  # standard deviations, beyond which no reading is fused
    gives_way: bool = False  # so much weaker than the motion's sensors that a disagreement is its own fault

    def __str__(self) -> str:
        return f"{self.topic} ({self.quantity})"

    def overlaps(self, other: "Channel") -> bool:
        return not set(self.variables).isdisjoint(other.variables)


class Chances(NamedTuple):
    """The priors over an interval."""

    dt: float
    onsets: Mapping[tuple[Channel, ...], float]  # that these channels fail together
    patience: Mapping[Channel, float]  # that of a `Fault`, for each absolute channel
    is_placed: bool = True  # or else nothing can refute a fault that has drifted away, and it must fade alone


@dataclass(slots=True)
class MotionReading:
    source: object
    model: FastSensor
    z: Array
    rows: Mapping[Channel, slice]
    gate: float
    signal: Signal
    rivalled: int  # a bit for each row whose innovations would show another sensor's fault
    twinned: int  # and for each that another sensor measures too
    motion: Any  # the `model` and the `control` in force


class AbsoluteReading(NamedTuple):
    channel: Channel
    model: SensorModel
    z: Array
    dt: float  # since the last one that counted; 0 if this one is too soon to tell anything new
    onset: float  # the chance that a fault has begun since then
    is_checked: bool  # or else no other sensor tells how the robot moves


class FaultModel:
    def __init__(self, each: GaussianFilter, is_constant: Mask) -> None:
        """`is_constant` marks the calibrations, which no manoeuvre changes."""
        self._each, self._is_constant = each, is_constant

    def transitions(self, hypotheses: Sequence[Hypothesis], chances: Chances) -> list[Hypothesis]:
        """Faults end, and new ones begin. The first hypothesis is the likeliest."""
        lasting, ended = [], []
        for one in hypotheses:
            endings = [self._ending(one, channel, chances) for channel in one.faults]
            aged = {channel: _aged(fault, channel, chances) for channel, fault in one.faults.items()}
            lasting.append(one.weighed(sum(math.log1p(-chance) for chance, _ in endings), one.belief, aged))
            if one.log_weight > SLIGHT:
                ended += [end.branch(chance, end.belief) for chance, end in endings if chance]
        # A ghost that wanders may be the robot, led astray by a faulty channel of motion.
        parents = [lasting[0], *(ended[:1] if any(f.wander for f in lasting[0].faults.values()) else ())]
        begun = (new for one in parents for new in _onsets(one, chances))
        going_on = joined(lasting, ended, lambda old, new: are_alike(old.belief, new.belief, self._each))
        return joined(going_on, begun, lambda old, new: chances.is_placed or _is_young(old))

    def _ending(self, one: Hypothesis, channel: Channel, chances: Chances) -> tuple[float, Hypothesis]:
        """Most faults are brief, so one that is young and seems to be over probably is."""
        (ghost, _, agreement, age, patience), mended = one.faults[channel], _without(one, channel)
        if ghost and self._is_elsewhere(one.belief, ghost, channel):
            halvings = 2 * age * chances.dt / patience**2
            return min(1 - 0.5**halvings, 0.9), mended.weighed(0.0, ghost)
        rate = max(agreement / min(age + 2, FAULT_LENGTH), 1 / FAULT_LENGTH)
        return min(rate * chances.dt, 0.35), mended.weighed(0.0, ghost or one.belief)

    def _is_elsewhere(self, belief: Any, ghost: Any, channel: Channel) -> bool:
        """A ghost that is where the robot may be is the robot."""
        moments, mask = self._each.moments(belief), self._mask(channel)
        squares = self._each.space.minus(self._each.moments(ghost).mean, moments.mean) ** 2
        return bool((squares > SURPRISING**2 * moments.covariance.diagonal())[mask].any())

    def fuse_motion(self, one: Hypothesis, reading: MotionReading) -> Outcome:
        source, signal = reading.source, reading.signal
        belief, seen, sound = self._fuse_sound_rows(one.belief, one.faults, reading)
        trend = one.trends.get(source)
        trend = np.zeros(len(reading.z)) if trend is None or not signal.dt else trend.copy()
        counts, coarse = sound & reading.rivalled, ~(sound | reading.twinned)
        evidence = follow_trend(trend, seen.residual, seen.covariance, signal.rows, signal.dt, counts, coarse)
        faults = one.faults and self._faults_after(one, reading, trend, seen)
        fused = Hypothesis(
            one.log_weight - evidence, belief, faults, {**one.trends, source: trend}, one.origin
        )
        return _after_steps(fused, reading, seen) if signal.stepped else fused, seen

    def _faults_after(
        self, one: Hypothesis, reading: MotionReading, trend: Array, seen: Innovation
    ) -> Mapping[Channel, Fault]:
        ghosts = one.ghosts_changed(
            lambda ghost: self._fuse_sound_rows(ghost, one.faults, reading)[0],
            but=lambda channel: any(map(channel.overlaps, reading.rows)),
        )
        faults = dict(ghosts)
        for channel in faults.keys() & reading.rows.keys():
            agreement = _agreement(reading.z, trend, seen, reading.rows[channel])
            faults[channel] = faults[channel]._replace(agreement=agreement)
        return faults

    def _fuse_sound_rows(
        self, belief: Any, faulty: Collection[Channel], reading: MotionReading
    ) -> tuple[Any, Innovation, int]:
        """Also gives a bit for each of them. The innovation is accepted if any was fused."""
        if not faulty or reading.rows.keys().isdisjoint(faulty):
            updated, seen = self._each.update(belief, reading.model, reading.z, reading.gate)
            if seen.accepted:
                return updated, seen, -1
        parts, sound = [], 0
        for channel, rows in reading.rows.items():
            belief, seen = self._follow(belief, reading, channel, channel not in faulty)
            parts.append(seen)
            sound |= bits(rows) * (channel not in faulty)
        return belief, _stacked(parts), sound

    def _follow(
        self, belief: Any, reading: MotionReading, channel: Channel, is_sound: bool
    ) -> tuple[Any, Innovation]:
        """A surprise is an outlier, unless the reading before bears it out: then it is a manoeuvre."""
        rows, signal = reading.rows[channel], reading.signal
        model, z = _Rows(reading.model, rows), reading.z[rows]
        updated, seen = self._each.update(belief, model, z, reading.gate * is_sound)
        is_borne_out = 2 * np.sum(signal.change[rows] ** 2) < np.sum(seen.residual**2)
        if seen.accepted or not (is_sound and is_borne_out and seen.distance < channel.threshold):
            return updated, seen
        moments, motion = self._each.moments(belief), reading.motion
        _, F, _ = motion.model.linearize(moments.mean, motion.control, min(1.5 * signal.dt, 1.0))
        since = F * self._mask(channel)  # it began before the last reading
        room = since @ self._room_for_manoeuvre(moments, model, seen) @ since.T
        return self._forced(moments, room, model, z), seen._replace(accepted=True)

    def fuse_absolute(self, one: Hypothesis, reading: AbsoluteReading, may_branch: bool) -> Iterator[Outcome]:
        """A surprise may be an outlier, a manoeuvre or a fault, and the next readings tell which.

        An innovation is accepted if it was fused.
        """
        channel, dt = reading.channel, reading.dt
        updated, seen = self._gated(one.belief, reading)
        ghosts = one.ghosts_changed(lambda ghost: self._gated(ghost, reading)[0], but=channel.overlaps)
        if channel in one.faults:
            yield from self._while_faulty(one.weighed(0.0, one.belief, ghosts), reading, updated, seen)
            return
        outlier = one.weighed(_evidence(seen, dt), updated, ghosts)
        if seen.accepted or not (dt and math.isfinite(seen.distance)):
            yield outlier, seen
        elif may_branch:
            yield from ((outlier, seen), *(followed := self._manoeuvre(outlier, reading, seen)))
            if followed and not reading.is_checked:
                return
            faults = {**ghosts, channel: Fault(self._displaced(one.belief, reading))}
            odds = reading.onset / _OUTLIERS * min(seen.distance / SURPRISING**2, 1.0)  # few jumps are small
            yield outlier.branch(min(odds, 1.0), one.belief, faults), seen
        else:
            yield from (_lacks_motion(one) and self._manoeuvre(outlier, reading, seen)) or [(outlier, seen)]

    def _while_faulty(
        self, one: Hypothesis, reading: AbsoluteReading, updated: Any, seen: Innovation
    ) -> Iterator[Outcome]:
        """The reading is its ghost's. If it fits the robot better, the fault may be over."""
        channel, dt = reading.channel, reading.dt
        fault, as_ghost = self._follow_ghost(one.faults[channel], reading)
        lasting = one.weighed(_evidence(as_ghost, dt), one.belief, {**one.faults, channel: fault})
        yield lasting, seen._replace(accepted=False)
        if seen.accepted and seen.log_likelihood > as_ghost.log_likelihood + 1 and one.log_weight > SLIGHT:
            mended = _without(one, channel).weighed(_evidence(seen, dt), updated)
            yield mended.branch(min(max(dt, _OUTLIERS) / FAULT_LENGTH, 0.5), updated), seen

    def _manoeuvre(self, outlier: Hypothesis, reading: AbsoluteReading, seen: Innovation) -> list[Outcome]:
        """Where nothing else tells the motion, that is the usual cause of a surprise."""
        (channel, model, z, dt, _, is_checked), moments = reading, self._each.moments(outlier.belief)
        odds = dt * _MANOEUVRES / _OUTLIERS * (SURPRISING / seen.distance) ** 2
        if _lacks_motion(outlier):
            odds *= AGREEMENT
        elif seen.distance >= channel.threshold or channel.gives_way:
            return []
        elif not is_checked:
            odds *= AGREEMENT
        room = self._room_for_manoeuvre(moments, model, seen)
        followed = outlier.branch(odds, self._forced(moments, room, model, z), room=room)
        return [(followed, seen._replace(accepted=True))]

    def _follow_ghost(self, fault: Fault, reading: AbsoluteReading) -> tuple[Fault, Innovation]:
        """It wanders as much as its latest readings call for."""
        ghost, (channel, model, z, *_) = fault.ghost, reading
        if fault.wander:
            moments = self._each.moments(ghost)
            _, H, R = model.linearize(moments.mean)
            into_state = np.linalg.pinv(H * self._mask(channel))
            ghost = self._widened(moments, fault.wander * into_state @ R @ into_state.T)
        updated, seen = self._each.update(ghost, model, z, SURPRISING)
        if not math.isfinite(seen.distance):
            return fault, seen
        size = min(seen.distance, 2 * SURPRISING) ** 2 / len(z)
        is_still = not fault.wander and seen.distance < SURPRISING - 1
        wander = 0.0 if is_still else max((fault.wander + 1) * (0.5 + size / 2) - 1, 0.0)
        ghost = updated if seen.accepted else self._displaced(ghost, reading)
        return fault._replace(ghost=ghost, wander=wander), seen

    def _gated(self, belief: Any, reading: AbsoluteReading) -> tuple[Any, Innovation]:
        return self._each.update(belief, reading.model, reading.z, min(SURPRISING, reading.channel.threshold))

    def _room_for_manoeuvre(self, moments: Gaussian, model: SensorModel, seen: Innovation) -> Array:
        """So much more process noise that the reading is only half a surprise."""
        return (2 * seen.distance / SURPRISING) ** 2 * seen_by(moments, model, self._is_constant)

    def _displaced(self, belief: Any, reading: AbsoluteReading) -> Any:
        """Fuse a reading by moving only what its channel measures."""
        (channel, model, z, *_), moments = reading, self._each.moments(belief)
        room = SURPRISING**2 * room_for(moments.mean, model, z, self._mask(channel))
        return self._forced(moments, room, model, z)

    def _forced(self, moments: Gaussian, room: Array, model: SensorModel, z: Array) -> Any:
        return self._each.update(self._widened(moments, room), model, z, math.inf)[0]

    def _widened(self, moments: Gaussian, room: Array) -> Any:
        return self._each.start(Gaussian(moments.mean, moments.covariance + room))

    def _mask(self, channel: Channel) -> Mask:
        return np.isin(self._each.space.names, channel.variables)


class _Rows(FastSensor):
    def __init__(self, model: FastSensor, rows: slice) -> None:
        self.space, self.noise = model.space, model.noise[rows, rows].copy()
        self._model, self._rows = model, rows

    def measure_each(self, states: Array) -> Array:
        return as_vector(self._model.measure_each(states)[:, self._rows])

    def linearize(self, state: Array) -> Linearized:
        expected, H, _ = self._model.linearize(state)
        return expected[self._rows], H[self._rows], self.noise


def bits(rows: slice) -> int:
    return int((1 << rows.stop) - (1 << rows.start))


def _stacked(parts: Sequence[Innovation]) -> Innovation:
    residuals, covariances, distances, log_likelihoods, accepted = zip(*parts, strict=True)
    variances = np.concatenate([each.diagonal() for each in covariances])
    return Innovation(
        np.concatenate(residuals), np.diag(variances), max(distances), sum(log_likelihoods), any(accepted)
    )


def _onsets(one: Hypothesis, chances: Chances) -> Iterator[Hypothesis]:
    for channels, chance in chances.onsets.items():
        if new := [channel for channel in channels if channel not in one.faults]:
            faults = {channel: Fault(one.belief if channel in chances.patience else None) for channel in new}
            yield one.branch(chance, one.belief, {**one.faults, **faults})


def _after_steps(one: Hypothesis, reading: MotionReading, seen: Innovation) -> Hypothesis:
    """A step is the robot's own if its channel is sound, or the others show it too. It counts once."""
    signal, is_shown = reading.signal, np.abs(seen.residual) < np.abs(reading.signal.step) / 2
    stepped = {
        channel.quantity
        for channel, rows in reading.rows.items()
        if signal.stepped & bits(rows) and (channel not in one.faults or is_shown[rows].all())
    }
    if news := [each for each in stepped if signal.time - one.trends.get(each, -math.inf) > TREND_TIME]:
        trends = {**one.trends, **dict.fromkeys(news, signal.time)}
        return replace(one, log_weight=one.log_weight + _STEP / (1 + signal.habit), trends=trends)
    return one


def _agreement(z: Array, trend: Array, seen: Innovation, rows: slice) -> float:
    """Many faults spare a reading of zero, so to agree on that says little."""
    size = np.maximum(np.abs(z), np.abs(z - seen.residual))  # as read, and as expected
    is_telling = size > np.minimum(SURPRISING * np.sqrt(seen.covariance.diagonal()), _CLEAR_MOTION)
    fit = math.exp(-np.max(trend[rows] ** 2) / (2 * SURPRISING))
    return fit * AGREEMENT if is_telling[rows].any() else fit


def _aged(fault: Fault, channel: Channel, chances: Chances) -> Fault:
    return fault._replace(
        age=fault.age + chances.dt, patience=min(fault.patience, chances.patience.get(channel, math.inf))
    )


def _is_young(one: Hypothesis) -> bool:
    return min(fault.age for fault in one.faults.values()) < SURPRISING * TREND_TIME


def _lacks_motion(one: Hypothesis) -> bool:
    return any(fault.ghost is None for fault in one.faults.values())


def _without(one: Hypothesis, channel: Channel) -> Hypothesis:
    return one.weighed(
        0.0, one.belief, {other: fault for other, fault in one.faults.items() if other is not channel}
    )


def _evidence(seen: Innovation, dt: float) -> float:
    """The log likelihood: Gaussian up to the gate. Beyond it, outliers of every size are as common."""
    if not (dt and math.isfinite(seen.distance)):
        return 0.0
    tail = len(seen.residual) * math.log(max(seen.distance / SURPRISING, 1.0))
    return seen.log_likelihood + max(seen.distance**2 - SURPRISING**2, 0.0) / 2 - tail


def seen_by(belief: Gaussian, model: SensorModel, is_constant: Mask) -> Array:
    """The part of the covariance that a reading would take away, but for that of the calibrations."""
    _, H, R = model.linearize(belief.mean)
    HP = H @ belief.covariance
    root = linalg.whiten(linalg.cholesky(HP @ H.T + R), HP * ~is_constant)
    return np.asarray(root.T @ root)


def room_for(mean: Array, model: SensorModel, z: Array, may_change: Mask) -> Array:
    """A covariance under which the smallest change of state that would explain z is an ordinary one."""
    expected, H, _ = model.linearize(mean)
    change = np.linalg.pinv(H * may_change) @ model.measurement_space.minus(z, expected)
    return np.asarray(np.diag(change**2) + np.outer(change, change))
