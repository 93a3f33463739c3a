"""Which channels can contradict which, the alarm that puts them in doubt, and the priors of their faults."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from estimator_nodes.clock import FOREVER, SECOND, seconds
from estimator_nodes.core.estimation.state import Alarm, Memo, State
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.settings.robot import RobotDescription
from estimator_nodes.filters.faults import Chances, Channel

POSITION, HEIGHT, ORIENTATION, COURSE = "position", "height", "orientation", "ground velocity"
SPEED, SIDESLIP, ACCELERATION = "speed", "sideways speed", "acceleration"
TURN, TILT = "turn rate", "rate about x and y"
QUANTITIES = {
    POSITION: ("x", "y"),
    HEIGHT: ("z",),
    ORIENTATION: ("roll", "pitch", "yaw"),
    SPEED: ("vx",),
    SIDESLIP: ("vy", "vz"),
    TILT: ("vroll", "vpitch"),
    TURN: ("vyaw",),
    ACCELERATION: ("ax", "ay", "az"),
}
_SHOWS = {
    POSITION: {POSITION, ORIENTATION, COURSE, SPEED, SIDESLIP, TURN, TILT, ACCELERATION},
    COURSE: {ORIENTATION, COURSE, SPEED, SIDESLIP, TURN, TILT, ACCELERATION},
    HEIGHT: {HEIGHT},
    ORIENTATION: {ORIENTATION, TURN, TILT},
    SPEED: {SPEED, ACCELERATION},
    SIDESLIP: {SIDESLIP},  # a bump misleads an accelerometer far more often than a robot slides sideways
    TURN: {TURN, TILT},  # a sensor may lie on its side
    TILT: {TURN, TILT},
    ACCELERATION: {SPEED, ACCELERATION},
}
"""For each quantity, those in which a fault would show in its innovations."""

REVIEW = SECOND // 2
"""How often faults may begin and end."""
REACH = 2 * SECOND
"""How far back the cause of an alarm is looked for, and how long the alarm lasts."""
_SILENCE, _RELAPSE = 20 * SECOND, 60.0  # the second is the mean time to the next fault, just after one


class Heard(NamedTuple):
    stamp: int
    siblings: Sequence[Channel]  # all those in its readings, which may fail together
    patience: float | None  # s, for an absolute channel: by then, a jump is as likely the estimate's fault


_REVIEWED = Memo(0)
_BLAMED: Memo[Collection[Channel]] = Memo(())  # at the last review
_HEARD: Memo[Mapping[Channel, Heard]] = Memo({})
_FAILED: Memo[Mapping[Channel, int]] = Memo({})  # when each was last taken for faulty


def hear(state: State, channels: Sequence[Channel], patience: float | None = None) -> None:
    """Note that these are there. Once between reviews is enough."""
    heard = _HEARD.get(state)
    if channels[0] not in heard or state.stamp - heard[channels[0]].stamp >= REVIEW:
        _HEARD.set(state, {**heard, **dict.fromkeys(channels, Heard(state.stamp, channels, patience))})


def _live(state: State) -> dict[Channel, Heard]:
    return {
        channel: heard for channel, heard in _HEARD.get(state).items() if state.stamp - heard.stamp < _SILENCE
    }


def is_rivalled(state: State, channel: Channel) -> bool:
    """Whether a fault in another sensor could show in its innovations."""
    return any(
        other.topic != channel.topic and other.quantity in _SHOWS[channel.quantity] for other in _live(state)
    )


def has_twin(state: State, channel: Channel) -> bool:
    return any(other.topic != channel.topic and other.quantity == channel.quantity for other in _live(state))


def is_checked(state: State, channel: Channel) -> bool:
    """Whether another sensor could contradict it."""
    others = (other for other in _live(state) if other.topic != channel.topic)
    return is_rivalled(state, channel) or any(channel.quantity in _SHOWS[other.quantity] for other in others)


def last_failure(state: State, but: Channel) -> int:
    """When any other channel was last taken for faulty."""
    return max((stamp for channel, stamp in _FAILED.get(state).items() if channel is not but), default=0)


def onset_chance(state: State, channel: Channel, dt: float) -> float:
    """A channel that has failed is likely to do so again."""
    since = seconds(state.stamp - _FAILED.get(state).get(channel, -FOREVER))
    return min(dt * (1 / channel.life + math.exp(-since / _RELAPSE / 10) / _RELAPSE), 0.1)


def raise_alarm(state: State, channel: Channel, of_itself: bool = False) -> None:
    """Its innovations have a trend, or `of_itself`, its readings are odd. The timeline then goes back."""
    shown = () if of_itself or channel.gives_way else _SHOWS[channel.quantity]
    suspects = {other for other in _live(state) if other.quantity in shown} | {channel}
    alarm = state.alarm or Alarm(state.stamp, state.stamp, frozenset())
    state.alarm = Alarm(alarm.raised, max(alarm.until, state.stamp + REACH // 2), alarm.suspects | suspects)


def review_faults(state: State, robot: RobotDescription) -> None:
    """Lets faults begin while the alarm is on, and end at any time. So a calm robot pays for one filter."""
    dt = seconds(min(state.stamp - _REVIEWED.get(state), 2 * REVIEW))
    _REVIEWED.set(state, state.stamp)
    if state.alarm and state.stamp > state.alarm.until:
        state.alarm = None
    if not isinstance(state.filter, MultiHypothesisFilter) or (state.belief.is_calm and not state.alarm):
        return
    patiences = {channel: heard.patience for channel, heard in _HEARD.get(state).items() if heard.patience}
    onsets = dict(_onsets(state, _live(state), dt)) if state.alarm and robot.has_fault_model else {}
    state.belief = state.filter.review(
        state.belief, Chances(dt, onsets, patiences, robot.is_placed), bool(patiences) or robot.has_map
    )
    _note_failures(state)


def _note_failures(state: State) -> None:
    """A fault counts as a failure once it has outlasted an alarm, and led at two reviews in a row."""
    blamed = _BLAMED.get(state)
    _BLAMED.set(state, state.faults)
    for channel, fault in state.faults.items():
        if channel in blamed and fault.age > seconds(REACH + 2 * REVIEW):
            _FAILED.set(state, {**_FAILED.get(state), channel: state.stamp})
            state.monitor.warn(
                channel, f"{channel} is contradicted by the other sensors, and is left out meanwhile."
            )


def _onsets(
    state: State, live: Mapping[Channel, Heard], dt: float
) -> Iterator[tuple[tuple[Channel, ...], float]]:
    suspects = state.alarm.suspects if state.alarm else ()
    for channel, heard in live.items():
        if channel in suspects and is_checked(state, channel):
            chance = onset_chance(state, channel, dt)
            if channel.quantity not in (SIDESLIP, TILT) or len(heard.siblings) == 1:  # seldom fail alone
                yield (channel,), chance
            together = [
                each for each in heard.siblings if each.quantity != SIDESLIP or is_checked(state, each)
            ]
            if len(together) > 1:
                yield tuple(together), chance / len(heard.siblings)
