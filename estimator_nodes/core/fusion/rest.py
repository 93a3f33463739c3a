"""Noticing that the robot stands still, and holding it there."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.restart import untie
from estimator_nodes.core.fusion.velocities import Twist, Velocities, level_axes
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.signals import SURPRISING
from estimator_nodes.models.motion_sensors import TwistSensor
from estimator_nodes.models.transform import IDENTITY

_NOISE = 0.003  # m/s, and rad/s
_VAGUE = 1.0  # (m/s)²; a speed of zero with such a variance says nothing of rest
_PARKED, _TIMEOUT = 3 * SECOND, SECOND // 2


class _Stillness(NamedTuple):
    stamp: int = 0  # of the last speed
    moved_at: int = 0
    creep: float = 0.0  # the recent mean speed, while each is small
    is_parked: bool = False


class Rest:
    def __init__(self, settings: CoreSettings) -> None:
        wanted = settings.fusion.spatial.standstill
        self.holds = not settings.robot.is_hand_tuned if wanted is None else wanted
        self.needs_speeds, self._is_on_earth = not wanted, settings.robot.is_on_earth
        # Wheels also stand still in a lift, so unasked they vouch only for the plane.
        is_planar = settings.robot.is_level or not wanted
        self._axes = level_axes(tuple(range(6)), IDENTITY.rotation) if is_planar else tuple(range(6))
        self._noise = _NOISE**2 * np.eye(len(self._axes))
        self._by_source: Memo[dict[Velocities, _Stillness]] = Memo({})

    def hear(self, state: State, reading: tuple[Velocities, Twist]) -> None:
        """The robot is at rest while every sensor of its speed says so. Parked ones may jitter about zero."""
        source, (values, (_, noise), _) = reading
        if noise.item(0) >= _VAGUE:
            return None
        others = self._by_source.get(state)
        before = others.get(source) or _Stillness(state.stamp, state.stamp - 1)
        if not math.hypot(*values) < 3 * _NOISE:
            return self._by_source.set(state, {**others, source: _Stillness(state.stamp, state.stamp)})
        share = min(seconds(state.stamp - before.stamp), 1.0)
        creep = before.creep + share * (sum(values) - before.creep)
        moved_at = state.stamp if abs(creep) > _NOISE / 3 else before.moved_at
        is_parked = state.stamp - moved_at >= _PARKED
        self._by_source.set(state, {**others, source: _Stillness(state.stamp, moved_at, creep, is_parked)})
        if self.since(state) is not None:
            self.hold(state, source.channels)
            if is_parked and not before.is_parked and self._is_on_earth and self.holds:
                untie(state, "yaw")  # from the position, lest wandering fixes turn it
        return None

    def _fresh(self, state: State) -> list[_Stillness]:
        return [each for each in self._by_source.get(state).values() if state.stamp - each.stamp < _TIMEOUT]

    def hears_speeds(self, state: State) -> bool:
        return bool(self._fresh(state))

    def since(self, state: State) -> int | None:
        """When the robot stopped, if it stands still."""
        fresh = self._fresh(state)
        is_still = fresh and all(each.moved_at < each.stamp for each in fresh)
        return max(each.moved_at for each in fresh) if is_still else None

    def hold(self, state: State, by: tuple[Channel, ...] = ()) -> None:
        """Locked wheels may be skidding, so this is gated."""
        if self.holds:
            model, z = TwistSensor(state.dynamics.space, self._axes, self._noise), np.zeros(len(self._axes))
            state.belief = state.filter.provided(
                state.belief,
                by,
                lambda each, one: each.update(one, model, z, SURPRISING + 1)[0],
                lambda _, one: one,
            )
