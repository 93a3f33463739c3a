"""The hypothesis that the estimate is wrong: in what it has learnt of its sensors, or in its heading.

A filter corrects a heading that is roughly right. One that may be anything is beyond a linearization, so
a search has a hypothesis for each twelfth of the circle.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import Alarm, Memo, State
from estimator_nodes.core.filtering.multiple import MultiHypothesisFilter
from estimator_nodes.core.fusion import channels
from estimator_nodes.core.fusion.channels import REACH
from estimator_nodes.core.fusion.restart import UNMEASURED
from estimator_nodes.core.settings.robot import RobotDescription
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel, room_for
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.filters.signals import SURPRISING
from estimator_nodes.filters.space import Space
from estimator_nodes.models.transform import Vector
from estimator_nodes.models.vectors import ATTITUDE, KINEMATIC, RATE, VELOCITY

_COUNT = 12
_SIGMA = math.pi / _COUNT  # rad, of each hypothesis
_KNOWN = 0.4  # rad, one standard deviation
WRONG = 0.005  # the odds of that, at an alarm
_ODD = 0.1  # and those of a robot with a calibration that is often far off
_YOUTH = 30 * SECOND
_MEASURED_TURN = 0.15  # rad/s, one standard deviation
_STRAYED = 10.0  # standard deviations of the position; a heading that has held for so far is right
_IS_KNOWN = Memo(False)


class _Record(NamedTuple):
    """Stamps, but for the first."""

    given_at: Vector | None  # where the heading was taken on trust, until the way has borne it out
    started: int
    turn_known: int  # the last reading at which the turn rate was measured
    recalibrated: int = 0
    searched: int = 0
    excess: float = 1.0  # the sensor's variance over its claim, when the heading was last in question


class Reappraisal:
    """For one absolute channel. One that gives positions alone can tell the heading by the way they go."""

    def __init__(self, channel: Channel, robot: RobotDescription) -> None:
        self._channel, self._robot = channel, robot
        self._compasses = {compass.heading_offset: compass.topic for compass in robot.compasses}
        self._tells_heading = channel.quantity == channels.POSITION and "yaw" not in channel.variables
        self._feels_turns = (robot.has_gyro or robot.fuses("vyaw")) and not self._compasses
        self._record: Memo[_Record | None] = Memo(None)
        self._was_blind = Memo(False)

    def before(self, state: State, model: SensorModel, z: Array) -> None:
        """Search if the heading is unknown: at the start, or after a time in which no turn was measured."""
        if not isinstance(state.filter, MultiHypothesisFilter) or self._robot.holds_rivals:
            return
        best, slot, known = state.likeliest, state.dynamics.planar_slots[2], self._record.get(state)
        record = known or _Record(state.pose.translation, state.stamp, state.stamp)
        is_wide = self._tells_heading and best.covariance[slot, slot] > (2 * _SIGMA) ** 2
        is_blind = self._tells_heading and self._is_blind(state)
        is_back = self._feels_turns and not is_blind and state.stamp - record.turn_known > REACH
        if is_wide and (is_back if known else "yaw" in UNMEASURED.get(state)):
            self._add_headings(state, best, model, z, math.inf)
            if not known and (odd := _as_odd_robot(state, best)):
                self._add_headings(state, odd, model, z, _COUNT * _ODD)
            record = record._replace(given_at=record.given_at if self._compasses else None)
        elif is_back and self._was_blind.get(state):  # the readings have narrowed it, on no good grounds
            self._add_headings(state, best, model, z, 1.0)
        self._was_blind.set(state, is_blind)
        self._record.set(state, record if is_blind else record._replace(turn_known=state.stamp))

    def after(self, state: State, model: SensorModel, z: Array, excess: float) -> None:
        """While the alarm is on, the estimate may be what is wrong."""
        if (record := self._record.get(state)) is None:
            return
        if record.given_at and self._has_left(state, record.given_at):
            self._record.set(state, record := record._replace(given_at=None))
        if self._tells_heading and excess > SURPRISING * record.excess:  # its readings were trusted too much
            self._record.set(state, record := record._replace(searched=state.stamp, excess=excess))
            self._add_headings(state, _unlearnt(state), model, z, _COUNT * _ODD)
        if state.alarm and self._channel in state.alarm.suspects and not self._channel.gives_way:
            self._record.set(state, self._doubted(state, state.alarm, model, z, record))

    def _doubted(self, state: State, alarm: Alarm, model: SensorModel, z: Array, record: _Record) -> _Record:
        """A reversed speed looks like a reversed heading, so one that has held is the last to be doubted."""
        if state.stamp - record.recalibrated >= REACH and self._robot.has_fault_model:
            rival = self._loosened(state, model, record.started)
            _add(state, [rival], WRONG, room=rival.covariance - state.likeliest.covariance)
            record = record._replace(recalibrated=state.stamp)
        unexplained_for = state.stamp - max(alarm.raised, channels.last_failure(state, self._channel))
        is_in_question = self._tells_heading and (record.given_at or unexplained_for > 2 * REACH)
        if not is_in_question or state.stamp - record.searched <= REACH:
            return record
        self._add_headings(state, _unlearnt(state), model, z, _COUNT * WRONG)
        return record._replace(searched=state.stamp)

    def _add_headings(self, state: State, start: Gaussian, model: SensorModel, z: Array, odds: float) -> None:
        """With another heading, the velocity would be another too, and all but the rates would be cleared."""
        dynamics, rates = state.dynamics, (channels.TURN, channels.TILT)
        any_velocity = dynamics.prior.covariance * np.isin(dynamics.space.names, KINEMATIC[VELOCITY:RATE])
        turned = self._all_round(state, Gaussian(start.mean, start.covariance + any_velocity))
        cleared = [channel for channel in state.faults if channel.quantity not in rates]
        _add(state, [_placed_by(each, model, z) for each in turned], odds, but=cleared)

    def _has_left(self, state: State, place: Vector) -> bool:
        variance = state.likeliest.covariance.diagonal()[state.dynamics.planar_slots[:2]].sum()
        return math.dist(state.pose.translation, place) > _STRAYED * (math.sqrt(abs(variance)) + _SIGMA)

    def _is_blind(self, state: State) -> bool:
        if not self._feels_turns:
            return False
        variance = state.dynamics.twist(state.likeliest, state.motion).covariance[5, 5]
        is_certain = not state.faults or state.filter.fault_chances(state.belief)[None] > 1 - _ODD / 2
        return bool(variance > _MEASURED_TURN**2) and is_certain

    def _loosened(self, state: State, model: SensorModel, started: int) -> Gaussian:
        """The state may be far off, in any way that leaves this reading as it is.

        As time goes by, a calibration comes to be doubted the less, the more the data have told of it.
        """
        best, dynamics = state.likeliest, state.dynamics
        now = np.sqrt(np.abs(best.covariance.diagonal()))
        unlearnt = np.clip(
            now / np.sqrt(dynamics.prior.covariance.diagonal() + 1e-12),
            math.exp((started - state.stamp) / _YOUTH),
            1.0,
        )
        sigmas = np.sqrt(np.maximum((unlearnt * dynamics.doubted_sigmas) ** 2 - now**2, 0.0))
        sigmas += np.isin(dynamics.space.names, KINEMATIC[ATTITUDE:RATE]) * np.minimum(
            SURPRISING * now, _SIGMA
        )
        H, is_measured = model.linearize(best.mean)[1], np.isin(dynamics.space.names, self._channel.variables)
        root = (np.eye(len(sigmas)) - np.linalg.pinv(H * is_measured) @ H) * sigmas
        return Gaussian(best.mean, best.covariance + root @ root.T)

    def _all_round(self, state: State, around: Gaussian) -> Iterator[Gaussian]:
        """A compass reads the same under each, so its offset turns the other way."""
        space = state.dynamics.space
        yaw = 1.0 * np.isin(space.names, ["yaw"])
        has_read = "yaw" not in UNMEASURED.get(state)
        turning = yaw - has_read * np.isin(space.names, list(self._compasses))
        given_yaw = np.eye(len(space)) - np.outer(turning, yaw)
        for angle in map(wrap, np.arange(_COUNT) * math.tau / _COUNT):
            F = given_yaw @ turn_of_world_axes(space, angle)
            covariance = F @ around.covariance @ F.T + _SIGMA**2 * np.outer(turning, turning)
            yield Gaussian(space.plus(around.mean, angle * turning), covariance)

    def judge(self, state: State) -> None:
        """After each reading of a sensor that the heading rests on."""
        robot, space = self._robot, state.dynamics.space
        if robot.keeps_to_x and not (robot.feels_motion or self._compasses):
            state.belief = state.filter.amend(state.belief, lambda moments: _facing_forwards(space, moments))
        moments, slot, was_known = state.moments, state.dynamics.planar_slots[2], _IS_KNOWN.get(state)
        _IS_KNOWN.set(state, is_known := moments.covariance[slot, slot] < (_KNOWN * (1 + was_known)) ** 2)
        if not is_known:
            return state.doubt(_IS_KNOWN, "the heading is not known until the robot has moved a few metres")
        state.trust(_IS_KNOWN)
        if not was_known:
            source = (
                ", ".join(self._compasses.values()) or f"the direction of travel on {self._channel.topic}"
            )
            state.monitor.readouts["heading from"] = source
            state.monitor.inform("heading", f"The heading, {state.pose.yaw:.2f} rad, comes from {source}.")
        return self._check_compasses(state, moments)

    def _check_compasses(self, state: State, moments: Gaussian) -> None:
        for name, topic in self._compasses.items():
            slot = state.dynamics.space.index(name)
            offset, yaw = wrap(moments.mean[slot]), state.pose.yaw
            if abs(offset) > max(_SIGMA / 2, 3 * math.sqrt(moments.covariance[slot, slot])):
                state.monitor.warn(
                    (topic, "heading"),
                    f"{topic}: its heading reads {wrap(yaw + offset):.2f} rad where the course on "
                    f"{self._channel.topic} gives {yaw:.2f}, which is used; "
                    "it should read 0 along the world's x.",
                )


def _add(
    state: State,
    rivals: Sequence[Gaussian],
    odds: float,
    but: Sequence[Channel] = (),
    room: Array | float = 0.0,
) -> None:
    assert isinstance(state.filter, MultiHypothesisFilter)
    state.belief = state.filter.any_of(state.belief, Mixture(rivals), odds, but, room)


def _as_odd_robot(state: State, start: Gaussian) -> Gaussian | None:
    dynamics = state.dynamics
    is_odd = np.isin(
        dynamics.space.names, [known.name for known in dynamics.calibrations if known.is_often_wide]
    )
    return (
        Gaussian(start.mean, start.covariance + np.diag(dynamics.doubted_sigmas**2 * is_odd))
        if is_odd.any()
        else None
    )


def _unlearnt(state: State) -> Gaussian:
    """What was learnt under a wrong heading is void."""
    best, dynamics = state.likeliest, state.dynamics
    is_void = dynamics.is_constant & (dynamics.doubted_sigmas > 0)
    covariance = best.covariance * np.outer(~is_void, ~is_void) + dynamics.prior.covariance * np.outer(
        is_void, is_void
    )
    return Gaussian(np.where(is_void, dynamics.prior.mean, best.mean), covariance)


def _placed_by(rival: Gaussian, model: SensorModel, z: Array) -> Gaussian:
    """With another heading, the robot would not have come to the same place."""
    room = room_for(rival.mean, model, z, np.isin(model.space.names, ["x", "y"]))
    return kalman.update(Gaussian(rival.mean, rival.covariance + _STRAYED * room), model, z)[0]


def turn_of_world_axes(space: Space, angle: float) -> Array:
    """The errors of roll and pitch are about the world's axes, so they turn with the robot."""
    turn, cos, sin = np.eye(len(space)), math.cos(angle), math.sin(angle)
    if "roll" in space:
        turn[np.ix_(*[space.indices("roll", "pitch")] * 2)] = (cos, -sin), (sin, cos)
    return turn


def _facing_forwards(space: Space, moments: Gaussian) -> Gaussian:
    """With fixes alone, reversing looks just like driving forwards the other way round."""
    speed = space.index("vx")
    if moments.mean[speed] > -2 * math.sqrt(moments.covariance[speed, speed]):
        return moments
    signs = np.where(np.isin(space.names, ["vx", "vy", "ax", "ay"]), -1.0, 1.0)
    mean = space.plus(signs * moments.mean, math.pi * np.isin(space.names, ["yaw"]))
    return Gaussian(mean, moments.covariance * np.outer(signs, signs))
