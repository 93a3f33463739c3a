"""What is known of a robot without measuring it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.calibration import review_calibrations
from estimator_nodes.core.fusion.channels import REVIEW, review_faults
from estimator_nodes.core.fusion.composite import Rule
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.motion import CONSTANT_ACCELERATION, PLANAR, ControlSettings
from estimator_nodes.core.settings.robot import RobotDescription
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.linear import LinearSensor
from estimator_nodes.filters.space import ABSENT, Space

_ASSUMING = SECOND // 10  # fixed, so that an assumption is as strong at any sensor rate
_BRIEF_PUSH = 0.5  # m/s²; a harder one counts as this, so that only one that lasts counts for much
_UNIFORM_ANGLE = math.pi**2 / 3  # the variance of an angle about which nothing is known
_LONGEST_PUSH = 0.25  # s


def rules_for(settings: CoreSettings) -> list[Rule]:
    robot, rules = settings.robot, []
    if robot.keeps_to_x:
        sideways = ("vy",) if robot.is_level else ("vy", "vz")
        rules.append(near_zero(sideways, settings.fusion.spatial.sideslip_noise, math.inf))
    feels_push = robot.motion_model == CONSTANT_ACCELERATION and robot.fuses("ax") and robot.fuses("vx")
    if feels_push and robot.has_fault_model and not robot.is_placed:
        # If nothing else can judge between a speed and an accelerometer: no robot accelerates for long.
        rules.append(near_zero(("ax",), 1.0, _BRIEF_PUSH))
    return rules


def near_zero(names: tuple[str, ...], sigma: float, gate: float) -> Rule:
    def assume(state: State) -> None:
        state.belief = state.filter.assume(
            state.belief, _variables(state.dynamics.space, names, sigma), np.zeros(len(names)), gate
        )

    return Every(_ASSUMING, assume)


@lru_cache
def _variables(space: Space, names: tuple[str, ...], sigma: float) -> LinearSensor:
    return LinearSensor(np.eye(len(space))[space.indices(*names)], sigma**2 * np.eye(len(names)), space=space)


def review_for(robot: RobotDescription) -> Rule:
    def review(state: State) -> None:
        if robot.motion_model != PLANAR:
            _bound_angles(state)
        if state.dynamics.calibrations:
            review_calibrations(state)
        review_faults(state, robot)

    return Every(REVIEW, review)


class Every:
    def __init__(self, interval: int, rule: Rule) -> None:
        self._interval, self._rule, self._turn = interval, rule, Memo(-1)

    def __call__(self, state: State) -> None:
        if (turn := state.stamp // self._interval) != self._turn.get(state):
            self._turn.set(state, turn)
            self._rule(state)


def _bound_angles(state: State) -> None:
    """An unobserved angle's variance would grow for ever, and take the position's with it."""
    slots = [slot for slot in state.dynamics.pose_slots[3:] if slot != ABSENT]

    def bounded(before: Gaussian) -> Gaussian:
        scale = np.ones(len(before.mean))
        scale[slots] = np.sqrt(_UNIFORM_ANGLE / np.maximum(before.covariance[slots, slots], _UNIFORM_ANGLE))
        return Gaussian(before.mean, before.covariance * np.outer(scale, scale))

    if state.likeliest.covariance[slots, slots].max() > _UNIFORM_ANGLE:
        state.belief = state.filter.amend(state.belief, bounded)


class Command(NamedTuple):
    stamp: int
    velocity: Array  # all six


class Steering:
    """A rule that accelerates the robot towards the velocity last commanded."""

    def __init__(self, topic: str, settings: ControlSettings, steered: tuple[bool, ...]) -> None:
        self._topic, self._timeout = topic, nanoseconds(settings.control_timeout)
        self._steered = np.array(steered)
        self._command: Memo[Command | None] = Memo(None)
        self._gains = settings.acceleration_gains, settings.deceleration_gains or settings.acceleration_gains
        self._limits = (
            settings.acceleration_limits,
            settings.deceleration_limits or settings.acceleration_limits,
        )
        # A push is held until the next reading, and must end before it overshoots.
        self._hold = nanoseconds(min(_LONGEST_PUSH, 1 / max(*self._gains[0], *self._gains[1], 1.0)))

    def command(self, state: State, command: Command) -> None:
        self._command.set(state, command)
        state.monitor.used(self._topic)

    def __call__(self, state: State) -> None:
        command = self._command.get(state)
        wanted = command.velocity if command and state.stamp - command.stamp < self._timeout else np.zeros(6)
        actual = state.dynamics.twist(state.moments, state.motion).mean
        shortfall = wanted - actual
        reverses = np.abs(shortfall) > np.abs(wanted) + 0.01
        slows = np.where(reverses, 0.0, np.abs(wanted)) < np.abs(actual)
        gain, limit = (np.where(slows, down, up) for up, down in (self._gains, self._limits))
        push = (gain * shortfall).clip(-limit, limit) * self._steered
        state.motion = Motion(state.dynamics.idle.model, push, state.stamp + self._hold)
