"""Finding the heading from the way that the fixes go, with a hypothesis for each twelfth of the circle."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.dynamics import Kind
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.restart import UNMEASURED
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.mixture import Mixture
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.filters.space import Space

_COUNT = 12
_SIGMA = math.pi / _COUNT  # rad, of each hypothesis
_KNOWN, _FORGOTTEN = 0.4, 0.8  # rad, one standard deviation
_WRONG_COMPASS, _WRONG_FILTER, _ODD_ROBOT = 0.001, 0.1, 0.02  # the odds of each other hypothesis
_NOTABLE_OFFSET = 0.15  # rad
_OPENED, _IS_KNOWN = "the heading was measured when its search began", "the heading is known"  # memory keys
_LAST_HEARD = "the last fix at which the turn rate was known, and the heading's variance then and since"
_MEASURED_TURN, _SILENCE = 0.15, 3 * SECOND // 2  # rad/s, one standard deviation; and ns
_UNKNOWN = "the heading is not known until the robot has moved a few metres"


class HeadingSearch:
    """For one GPS topic, and the compasses beside it."""

    def __init__(self, topic: str, settings: CoreSettings) -> None:
        self._topic = topic
        self._compasses = {compass.heading_offset: compass.topic for compass in settings.robot.compasses}
        self._assumes_forwards = settings.robot.keeps_to_x and not (
            settings.robot.feels_motion or self._compasses
        )
        self._feels_turns = (settings.robot.has_gyro or settings.robot.fuses("vyaw")) and not self._compasses

    def open(self, state: State) -> None:
        """Before each fix. The search begins with the first, and again if a compass speaks only later."""
        is_measured, best = "yaw" not in state.memory.get(UNMEASURED, ()), state.likeliest
        was_measured, state.memory[_OPENED] = state.memory.get(_OPENED), is_measured
        if is_measured == was_measured:
            if self._feels_turns and _has_turned_blind(state):
                state.belief = state.filter.any_of(Mixture(self._all_round(state, _loosened(state, best))))
        elif not is_measured:
            state.belief = state.filter.any_of(Mixture(*self._rivals(state, best)))
        elif self._compasses:
            _, *rivals = self._all_round(state, best)
            state.belief = state.filter.any_of(
                Mixture([best, *rivals], [1.0] + [_WRONG_COMPASS] * len(rivals))
            )

    def reopen(self, state: State, start: Gaussian) -> None:
        """The estimate has strayed, or rests on fixes that were trusted too much.

        Its rivals set out from `start`, and learn their calibrations afresh.
        """
        dynamics = state.dynamics
        usual = {
            known.name: (known.nominal, known.sigma)
            for known in dynamics.calibrations
            if known.kind is not Kind.LASTING_ERROR and known.name not in self._compasses
        }
        rivals, odds = self._rivals(state, _with(dynamics.space, _loosened(state, start), usual))
        hypotheses = Mixture([state.likeliest, *rivals], [1.0, *(_WRONG_FILTER * each for each in odds)])
        state.belief = state.filter.any_of(hypotheses)

    def _rivals(self, state: State, start: Gaussian) -> tuple[list[Gaussian], list[float]]:
        """One for each heading, and one more for each if the robot may be an odd one. Also their odds."""
        rivals, dynamics = [*self._all_round(state, start)], state.dynamics
        if odd := {known.name: known.odd for known in dynamics.calibrations if known.odd}:
            rivals += self._all_round(state, _with(dynamics.space, start, odd))
        return rivals, [1.0] * _COUNT + [_ODD_ROBOT] * (len(rivals) - _COUNT)

    def judge(self, state: State) -> None:
        """After each fix."""
        if self._assumes_forwards:
            space = state.dynamics.space
            state.belief = state.filter.amend(state.belief, lambda moments: _facing_forwards(space, moments))
        moments, slot = state.moments, state.dynamics.planar_slots[2]
        was_known = state.memory.get(_IS_KNOWN, False)
        is_known = moments.covariance[slot, slot] < (_FORGOTTEN if was_known else _KNOWN) ** 2
        state.memory[_IS_KNOWN] = is_known
        if not is_known:
            return state.doubt(_IS_KNOWN, _UNKNOWN)
        state.trust(_IS_KNOWN)
        if not was_known:
            self._announce(state)
        return self._check_compasses(state, moments)

    def _all_round(self, state: State, around: Gaussian) -> Iterator[Gaussian]:
        """A compass reads the same under each, so its offset turns the other way."""
        space = state.dynamics.space
        yaw = 1.0 * np.isin(space.names, ["yaw"])
        has_read = "yaw" not in state.memory.get(UNMEASURED, ())
        turning = yaw - has_read * np.isin(space.names, list(self._compasses))
        given_yaw = np.eye(len(space)) - np.outer(turning, yaw)
        for angle in map(wrap, np.arange(_COUNT) * math.tau / _COUNT):
            F = given_yaw @ _turn_of_world_axes(space, angle)
            covariance = F @ around.covariance @ F.T + _SIGMA**2 * np.outer(turning, turning)
            yield Gaussian(space.plus(around.mean, angle * turning), covariance)

    def _announce(self, state: State) -> None:
        source = ", ".join(self._compasses.values()) or f"the direction of travel on {self._topic}"
        state.monitor.readouts["heading from"] = source
        state.monitor.inform("heading", f"The heading, {state.pose.yaw:.2f} rad, comes from {source}.")

    def _check_compasses(self, state: State, moments: Gaussian) -> None:
        for name, topic in self._compasses.items():
            slot = state.dynamics.space.index(name)
            offset, yaw = wrap(moments.mean[slot]), state.pose.yaw
            if abs(offset) > max(_NOTABLE_OFFSET, 3 * math.sqrt(moments.covariance[slot, slot])):
                state.monitor.warn(
                    (topic, "heading"),
                    f"{topic}: its heading reads {wrap(yaw + offset):.2f} rad where the course on "
                    f"{self._topic} gives {yaw:.2f}, which is used; it should read 0 along the world's x.",
                )


def _has_turned_blind(state: State) -> bool:
    """Whether the turn rate is measured again, after a silence in which the robot may have turned far."""
    best, slot = state.likeliest, state.dynamics.planar_slots[2]
    variance = best.covariance[slot, slot]
    heard_at, before, widest = state.memory.get(_LAST_HEARD, (state.stamp, variance, variance))
    widest = max(widest, variance)  # fixes narrow it meanwhile, on no good grounds
    if state.dynamics.twist(best, state.motion).covariance[5, 5] > _MEASURED_TURN**2:
        state.memory[_LAST_HEARD] = heard_at, before, widest
        return False
    state.memory[_LAST_HEARD] = state.stamp, variance, variance
    return bool(state.stamp - heard_at > _SILENCE and widest - before > _SIGMA**2)


def _loosened(state: State, moments: Gaussian) -> Gaussian:
    """No surer of the robot's motion than at the start."""
    dynamics = state.dynamics
    return Gaussian(moments.mean, moments.covariance + dynamics.prior.covariance * ~dynamics.is_constant)


def _with(space: Space, moments: Gaussian, priors: Mapping[str, tuple[float, float]]) -> Gaussian:
    """The named variables start again, each from a value and a standard deviation."""
    mean, covariance = moments.mean.copy(), moments.covariance.copy()
    for slot, (value, sigma) in zip(space.indices(*priors), priors.values(), strict=True):
        covariance[slot, :] = covariance[:, slot] = 0.0
        mean[slot], covariance[slot, slot] = value, sigma**2
    return Gaussian(mean, covariance)


def _turn_of_world_axes(space: Space, angle: float) -> Array:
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
