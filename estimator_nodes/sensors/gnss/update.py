"""Fusing GPS fixes."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.absolute import AbsoluteChannel
from estimator_nodes.core.fusion.restart import restart, restart_at
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.sensors.gnss.heading import HeadingSearch
from estimator_nodes.sensors.gnss.parameters import GpsInput

_ANY_PLACE = 1e6  # m²
_LOOSENESS = 100.0  # how much less the placing counts than the fix that follows it
_WORSE_THAN_THOUGHT = 5.0  # a variance that grows by this factor voids what has been concluded from it
_OVERCLAIM = 9.0  # times the claimed variance


class Fix(NamedTuple):
    received: tuple[float, float]  # latitude and longitude
    position: Vector  # the antenna's, in the world
    covariance: Array  # 3 x 3
    lever: Vector
    has_altitude: bool = True
    is_origin: bool = False  # the world frame was laid through this fix


def await_fix(state: State) -> None:
    restart(state, {"x": _ANY_PLACE, "y": _ANY_PLACE})
    slot = state.dynamics.planar_slots[2]
    state.widen(np.diag(math.pi**2 / 3 * (np.arange(len(state.dynamics.space)) == slot)))
    state.judge(Status.SEARCHING, "no good GPS fix has arrived yet")


class Gps:
    def __init__(self, source: GpsInput, settings: CoreSettings) -> None:
        self._topic, self._uses_altitude = source.topic, source.use_altitude
        # A receiver's altitude jumps more than it admits, which must not cost the horizontal position.
        self._horizontal, self._vertical = (
            AbsoluteChannel(source, source.rejection_threshold, axes, witnessed, source.lasting_error(*axes))
            for axes, witnessed in ((("x", "y"), settings.robot.measures_speed), (("z",), False))
        )
        self._only_weighs = settings.robot.holds_rivals
        self._search = HeadingSearch(source.topic, settings)
        self._repeats = RepeatCheck(source.topic, settings)

    def fuse(self, state: State, fix: Fix) -> None:
        if self._repeats.withholds(state, fix.received, fix.covariance[0, 0]):
            return
        if self._only_weighs:  # placing or turning would wipe out the rival places of another sensor's search
            self._update(state, fix)
            return
        if fix.is_origin or state.status is Status.SEARCHING:
            _place(state, fix, is_gaussian=self._horizontal.has_error(state))
        self._search.open(state)
        self._update(state, fix)
        if has_worsened := self._has_worsened(state):
            state.noise_gain = 1.0  # the motion was blamed for what the receiver did
        if has_worsened or self._horizontal.has_run_away(state):
            self._search.reopen(state, self._at_the_fixes(state))
        state.belief = state.filter.settle(state.belief)
        self._search.judge(state)

    def _update(self, state: State, fix: Fix) -> None:
        space, seen = state.dynamics.space, Transform(fix.position)
        model = PoseSensor(space, seen, (0, 1), fix.covariance[:2, :2].copy(), lever=fix.lever)
        is_used = self._horizontal.take(state, model, model.z)
        if state.monitor.on_position:
            state.monitor.on_position(*fix.position[:2], is_used)
        if is_used and "z" in space and fix.has_altitude and self._uses_altitude:
            model = PoseSensor(space, seen, (2,), fix.covariance[2:, 2:].copy(), lever=fix.lever)
            self._vertical.take(state, model, model.z)

    def _at_the_fixes(self, state: State) -> Gaussian:
        """The estimate, had it not put its own fault down to the receiver."""
        best, error = state.likeliest, self._horizontal.error
        if not self._horizontal.has_error(state):
            return best
        place, own = state.dynamics.planar_slots[:2], state.dynamics.space.indices(*error.names)
        F, fresh = np.eye(len(best.mean)), np.zeros((len(best.mean), 2))
        F[place, own], F[own, own] = 1.0, 0.0
        fresh[own, (0, 1)], fresh[place, (0, 1)] = error.size(state).sigma, -error.size(state).sigma
        return kalman.moved(best, F @ best.mean, F, fresh @ fresh.T)

    def _has_worsened(self, state: State) -> bool:
        """Whether the receiver has turned out far worse than when the heading was last in question."""
        if not self._horizontal.has_error(state):
            return False
        size, thought = self._horizontal.error.size(state), state.memory.get(self, 1.0)
        factor = max(size.lasting, size.white, 1.0)
        if factor > _OVERCLAIM:
            state.monitor.warn(
                (self._topic, "claim"),
                f"{self._topic}: its fixes claim {math.sqrt(size.claimed.mean()):.2g} m but behave like "
                f"{size.sigma:.2g} m, and are weighed accordingly; look for buildings or trees in the way.",
            )
        has_worsened = factor > _WORSE_THAN_THOUGHT * thought
        state.memory[self] = factor if has_worsened else min(thought, factor)
        return bool(has_worsened)


def _place(state: State, fix: Fix, is_gaussian: bool) -> None:
    x, y, _ = np.subtract(fix.position, Transform(rotation=state.pose.rotation).apply(fix.lever))
    variance = fix.covariance[0, 0] + fix.covariance[1, 1] + math.hypot(*fix.lever) ** 2
    # Particles must land near the fix. A Gaussian must not count it twice, nor rule out a late stamp.
    restart_at(state, {"x": x, "y": y}, _LOOSENESS * (variance + 1) if is_gaussian else 2 * variance)
    state.judge(Status.TRACKING)
