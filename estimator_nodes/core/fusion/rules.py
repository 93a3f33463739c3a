"""What is known of a robot without measuring it."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.calibration import review_calibrations
from estimator_nodes.core.fusion.composite import Rule
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.motion import ControlSettings
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.space import ABSENT
from estimator_nodes.models.motion_sensors import TwistSensor

_SIDESLIP_INTERVAL = SECOND // 10  # fixed, so that the constraint is as strong at any sensor rate
_UNIFORM_ANGLE = math.pi**2 / 3  # the variance of an angle about which nothing is known
_LONGEST_PUSH = 0.25  # s


def rules_for(settings: CoreSettings) -> list[Rule]:
    rules: list[Rule] = [Every(SECOND, _review)]
    if settings.robot.keeps_to_x:
        rules.append(Every(_SIDESLIP_INTERVAL, _NoSideslip(settings)))
    return rules


class Every:
    def __init__(self, interval: int, rule: Rule) -> None:
        self._interval, self._rule = interval, rule

    def __call__(self, state: State) -> None:
        turn = state.stamp // self._interval
        if turn != state.memory.get(self):
            state.memory[self] = turn
            self._rule(state)


def _review(state: State) -> None:
    _bound_angles(state)
    review_calibrations(state)


def _bound_angles(state: State) -> None:
    """An unobserved angle's variance would grow for ever, and take the position's with it."""
    slots = [slot for slot in state.dynamics.pose_slots[3:] if slot != ABSENT]

    def bounded(before: Gaussian) -> Gaussian:
        scale = np.ones(len(before.mean))
        scale[slots] = np.sqrt(_UNIFORM_ANGLE / np.maximum(before.covariance[slots, slots], _UNIFORM_ANGLE))
        return Gaussian(before.mean, before.covariance * np.outer(scale, scale))

    if state.likeliest.covariance[slots, slots].max() > _UNIFORM_ANGLE:
        state.belief = state.filter.amend(state.belief, bounded)


class _NoSideslip:
    def __init__(self, settings: CoreSettings) -> None:
        self._axes = (1,) if settings.robot.is_level else (1, 2)
        self._noise = settings.fusion.spatial.sideslip_noise**2 * np.eye(len(self._axes))

    def __call__(self, state: State) -> None:
        model = TwistSensor(state.dynamics.space, self._axes, self._noise)
        state.belief, _ = state.filter.update(state.belief, model, np.zeros(len(self._axes)), math.inf)


class Command(NamedTuple):
    stamp: int
    velocity: Array  # all six


class Steering:
    """A rule that accelerates the robot towards the velocity last commanded."""

    def __init__(self, topic: str, settings: ControlSettings, steered: tuple[bool, ...]) -> None:
        self._topic, self._timeout = topic, nanoseconds(settings.control_timeout)
        self._steered = np.array(steered)
        self._gains = settings.acceleration_gains, settings.deceleration_gains or settings.acceleration_gains
        self._limits = (
            settings.acceleration_limits,
            settings.deceleration_limits or settings.acceleration_limits,
        )
        # A push is held until the next reading, and must end before it overshoots.
        self._hold = nanoseconds(min(_LONGEST_PUSH, 1 / max(*self._gains[0], *self._gains[1], 1.0)))

    def command(self, state: State, command: Command) -> None:
        state.memory[self] = command
        state.monitor.used(self._topic)

    def __call__(self, state: State) -> None:
        command = state.memory.get(self)
        wanted = command.velocity if command and state.stamp - command.stamp < self._timeout else np.zeros(6)
        actual = state.dynamics.twist(state.moments, state.motion).mean
        shortfall = wanted - actual
        reverses = np.abs(shortfall) > np.abs(wanted) + 0.01
        slows = np.where(reverses, 0.0, np.abs(wanted)) < np.abs(actual)
        gain, limit = (np.where(slows, down, up) for up, down in (self._gains, self._limits))
        push = (gain * shortfall).clip(-limit, limit) * self._steered
        state.motion = Motion(state.dynamics.idle.model, push, state.stamp + self._hold)
