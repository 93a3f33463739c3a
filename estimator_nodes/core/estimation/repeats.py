"""Telling a frozen sensor from a parked one. Both may repeat a reading, but a parked robot does not move."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.motion import INERTIAL, PLANAR

_CREEPING, _FASTEST = 0.05, 1e4  # m/s
_SHORTEST_TRAVEL = 1.0  # m
_PATIENCE = 2 * SECOND  # some drivers publish faster than their devices measure
_MEASURED: Memo[tuple[int, Sequence[float]]] = Memo((0, ()))  # the last velocity that was, and when


class Repeats(NamedTuple):
    """One reading, for as long as it keeps coming. Points and velocities in the plane are complex."""

    content: object = None
    since: int = 0
    until: int = 0
    travel: complex = 0j  # the robot's, meanwhile
    is_frozen: bool = False  # and it stays so when the robot stops
    has_rested: bool = False

    def extended(self, stamp: int, velocity: complex, variance: float) -> "Repeats":
        travel = self.travel + velocity * seconds(stamp - self.until)
        is_far = abs(travel) > max(_SHORTEST_TRAVEL, 3 * math.sqrt(variance))
        is_frozen = self.is_frozen or (is_far and stamp - self.since >= _PATIENCE)
        return Repeats(self.content, self.since, stamp, travel, is_frozen, self.has_rested or not velocity)

    def report(self, monitor: Monitor, topic: str) -> None:
        monitor.dropped(
            topic,
            "frozen",
            f"one reading has been repeated for {seconds(self.until - self.since):.0f} s while the robot "
            "moved, and is left out until it changes; restart the sensor's driver, or if the wheels only "
            "spun, set detect_frozen_sensors to false.",
        )


def evident_velocity(velocity: complex, variance: float, yaw: float) -> complex:
    """The robot's own velocity, turned into the world. It is zero if the robot may be standing still."""
    speed = math.hypot(velocity.real, velocity.imag)
    is_evident = _CREEPING + 3 * math.sqrt(abs(variance)) < speed < _FASTEST
    return velocity * cmath.rect(1.0, yaw) if is_evident else 0j


def note_velocity(state: State, forward: float, sideways: float, turn: float) -> None:
    """The estimated velocity would not do, since withheld readings may be all that corrects it."""
    _MEASURED.set(state, (state.stamp, (forward, sideways, turn)))


class RepeatCheck:
    """For a sensor that tells where the robot is. Only measured motion counts, not commands."""

    def __init__(self, topic: str, settings: CoreSettings, reach: float = 0.0) -> None:
        """A sensor that would show a turn on the spot watches a point `reach` metres ahead."""
        self._topic, self._reach, self._is_on = topic, reach, settings.detect_frozen_sensors
        self._is_driven_by_wheels = (
            settings.robot.motion_model == PLANAR and not settings.planar.command_topic
        )
        self._repeats: Memo[dict[str, Repeats]] = Memo({})
        self._is_inertial = settings.robot.motion_model == INERTIAL

    def withholds(self, state: State, content: object, variance: float = 0.0, frame: str = "") -> bool:
        """Note a reading, and say whether to leave it out. The frame tells apart sensors on one topic."""
        others = self._repeats.get(state)
        repeats = others.get(frame)
        if repeats is None or content != repeats.content or not self._is_on:
            self._repeats.set(state, {**others, frame: Repeats(content, state.stamp, state.stamp)})
            return False
        velocity = self._evident_velocity(state, repeats)
        repeats = repeats.extended(state.stamp, velocity, variance)
        self._repeats.set(state, {**others, frame: repeats})
        if repeats.is_frozen:
            repeats.report(state.monitor, self._topic)
        elif velocity:  # it would drag the estimate back, but the sensor may well be healthy
            state.monitor.used(self._topic)
        return repeats.is_frozen or bool(velocity)

    def _evident_velocity(self, state: State, repeats: Repeats) -> complex:
        if wheels := self._wheels(state):
            forward, sideways, turn = wheels
            return evident_velocity(complex(forward, sideways + self._reach * turn), 0.0, state.pose.yaw)
        if self._is_inertial and not repeats.has_rested:  # to an IMU, a tilt looks like driving off
            twist = state.dynamics.twist(state.moments, state.motion)
            return evident_velocity(complex(*twist.mean[:2]), twist.covariance[0, 0], state.pose.yaw)
        return 0j

    def _wheels(self, state: State) -> Sequence[float] | None:
        if self._is_driven_by_wheels:
            forward, sideways, *_, turn = state.dynamics.twist(state.moments, state.motion).mean.tolist()
            return forward, sideways, turn
        stamp, velocity = _MEASURED.get(state)
        return velocity if state.stamp - stamp <= SECOND else None
