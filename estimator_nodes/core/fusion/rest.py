"""Noticing that the robot stands still, and holding it there."""

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.restart import untie
from estimator_nodes.core.fusion.velocities import level_axes
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.models.motion_sensors import TwistSensor
from estimator_nodes.models.transform import IDENTITY

_NOISE = 0.003  # m/s, and rad/s
_GATE = 5.0  # locked wheels may be skidding
_PARKED = 3 * SECOND
_WHEEL_TIMEOUT = SECOND // 2


class Rest:
    def __init__(self, settings: CoreSettings) -> None:
        wanted = settings.fusion.spatial.standstill
        self.holds = not settings.robot.is_hand_tuned if wanted is None else wanted
        self.needs_wheels, self._is_on_earth = not wanted, settings.robot.is_on_earth
        # Wheels also stand still in a lift, so unasked they vouch only for the plane.
        is_planar = settings.robot.is_level or not wanted
        self._axes = level_axes(tuple(range(6)), IDENTITY.rotation) if is_planar else tuple(range(6))
        self._noise = _NOISE**2 * np.eye(len(self._axes))

    def hear_wheels(self, state: State, are_still: bool) -> None:
        since = self.since(state)
        state.memory[self] = ((state.stamp if since is None else since) if are_still else None), state.stamp
        if are_still:
            self.hold(state)
            self._keep_heading(state)

    def _keep_heading(self, state: State) -> None:
        """A parked robot's heading is cut loose from its position, lest wandering fixes turn it."""
        since = self.since(state)
        is_parked = self._is_on_earth and self.holds and since is not None and state.stamp - since >= _PARKED
        if is_parked and state.memory.get((self, "parked")) != since:
            state.memory[self, "parked"] = since
            untie(state, "yaw")

    def has_wheels(self, state: State) -> bool:
        return self in state.memory and state.stamp - state.memory[self][1] < _WHEEL_TIMEOUT

    def since(self, state: State) -> int | None:
        """When the wheels stopped, if they stand still."""
        return state.memory[self][0] if self.has_wheels(state) else None

    def hold(self, state: State) -> None:
        if self.holds:
            model = TwistSensor(state.dynamics.space, self._axes, self._noise)
            state.belief, _ = state.filter.update(state.belief, model, np.zeros(len(self._axes)), _GATE)
