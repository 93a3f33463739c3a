"""Fusing the wheels' speeds: with their scale errors, and without them while they slip."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.fault import SURPRISING, Fault
from estimator_nodes.core.estimation.gate import Gate
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.bank import Impartial
from estimator_nodes.core.fusion.channel import LONGEST_FAULT, Channel
from estimator_nodes.core.fusion.scatter import at_least_scatter
from estimator_nodes.core.fusion.velocities import Twist, Velocities, note_speeds
from estimator_nodes.core.fusion.witnesses import Testimony, holds
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.linear import LinearMotion
from estimator_nodes.filters.model import SensorModel
from estimator_nodes.models.motion_sensors import NONE, TwistSensor
from estimator_nodes.models.planar_motion import CALIBRATIONS
from estimator_nodes.models.vectors import ACCELERATION_NAMES, TWIST_NAMES

_FORWARD, _TURN = 0, 5  # axes of a twist
_SKID, _SKID_SHARE = 0.03, 0.1  # rad/s, and of the turn rate: what wheels never admit to, and a gyro shows
_GRIPPING, _STANDING = 2.0, 3.0  # standard deviations
_GRIPPED, _LONGEST_GAP = "last gripped", SECOND // 2  # a slip begins where grip ends
_STUCK_NOISE = np.array([[0.05**2]])  # (m/s)²


class _Speeds(TwistSensor, Impartial):
    """The larger the scale, the less the readings would be expected to change, and the likelier each."""


class Wheels(Velocities):
    def __init__(self, source: WatchedInput, threshold: float, settings: CoreSettings) -> None:
        super().__init__(source, threshold, settings)
        self._adapts, self._has_gyro = not settings.robot.is_hand_tuned, settings.robot.has_gyro
        self._feels_push = settings.robot.fuses("ax")
        self._together = Gate(source.topic, min(threshold, SURPRISING))
        self._speed = _Speed(source, threshold, ("vx",), adapts=True)
        self._turn = _Turn(source, threshold, ("vyaw",), adapts=True)
        self._scaled: dict[str, tuple[str, ...]] = {"odometry_scale": TWIST_NAMES[:3] + ACCELERATION_NAMES}
        if not settings.robot.has_gyro:
            self._scaled["turn_scale"] = ("vyaw",)

    def fuse(self, state: State, twist: Twist) -> None:
        values, (axes, noise), mount = twist
        speeds = [values[axis] for axis in axes]
        space, z, before = state.dynamics.space, np.array(speeds), state.belief
        errors: tuple[str, ...] = CALIBRATIONS if any(speeds) else NONE  # wheels that stand still are exact
        if self._adapts and self._feels_push:
            noise = at_least_scatter(state, self, z, noise)
        if self._adapts and self._has_gyro and axes[-1] == _TURN and errors is not NONE:
            errors, noise = _beside_gyro(state, z, noise)
        model = _Speeds(space, axes, noise, mount, NONE, errors)
        if not self._adapts:
            accepted = self._channel.take(state, model, z)
        else:
            self._channel.seed(state, model, z)
            accepted = self._fuse_together(state, model, z) or self._fuse_apart(
                state, twist, z, noise, errors
            )
        if accepted:
            note_speeds(state, twist)
            state.memory[self._speed, _GRIPPED] = state.stamp
        if scales := [scale for scale in self._scaled if scale in state.dynamics.drift]:
            self._carry_scale_errors(state, scales, state.filter.likeliest(before).mean)

    def _fuse_together(self, state: State, model: TwistSensor, z: Array) -> bool:
        is_suspect = self._speed.fault(state) or self._turn.fault(state) or holds(state, Testimony.SLIP)
        if is_suspect or not self._together.fuse_together(state, model, z, 1):
            return False
        for channel in (self._speed, self._turn, self._channel):
            channel.note_fit(state)
            state.trust(channel)
        return True

    def _fuse_apart(
        self, state: State, twist: Twist, z: Array, noise: Array, errors: tuple[str, ...]
    ) -> bool:
        """Whether the forward speed was accepted."""
        axes, own = twist.screened.axes, {_FORWARD: self._speed, _TURN: self._turn}
        for channel in (self._speed, self._turn, self._channel):
            if rows := [row for row, axis in enumerate(axes) if own.get(axis, self._channel) is channel]:
                part, block = tuple(axes[row] for row in rows), noise[np.ix_(rows, rows)]
                model = _Speeds(state.dynamics.space, part, block, twist.mount, NONE, errors)
                channel.take(state, model, z[rows])
        if self._speed.fault(state) and holds(state, Testimony.PUSH):
            _hold_if_stuck(state)
        return not self._speed.fault(state)

    def _carry_scale_errors(self, state: State, scales: list[str], before: Array) -> None:
        """A change of speed that the wheels report is as uncertain as their scale.

        The update does not know this. Without it, the wheels' own noise would seem to tell their scale.
        """
        space, mean = state.dynamics.space, state.likeliest.mean
        F = np.eye(len(space))
        for scale in scales:
            column, rows = (
                space.index(scale),
                [space.index(name) for name in self._scaled[scale] if name in space],
            )
            F[rows, column] = (mean[rows] - before[rows]) / mean[column]
        shear = LinearMotion(F, np.zeros(F.shape), (mean - F.dot(mean))[:, None], space)
        state.predict(Motion(shear, (1.0,)), 0)


def _beside_gyro(state: State, z: Array, noise: Array) -> tuple[tuple[str, ...], Array]:
    """The errors to model, and the noise. Only a clear turn tells the turn's scale, so else z is scaled."""
    noise, space, turn = noise.copy(), state.dynamics.space, z.item(-1)
    noise[-1, -1] = variance = noise.item(-1) + (_SKID**2 + (_SKID_SHARE * turn) ** 2)
    if "turn_scale" not in space or turn**2 > _STANDING**2 * variance:
        return CALIBRATIONS, noise
    z[-1] = turn * state.likeliest.mean.item(space.index("turn_scale"))
    return ("odometry_scale", "", "turn_bias"), noise


def _hold_if_stuck(state: State) -> None:
    """An accelerometer alone would soon drift. A robot that has stopped against something stays there."""
    best, space = state.likeliest, state.dynamics.space
    slots = space.indices("vx", "ax")
    if (best.mean[slots] ** 2 < _STANDING**2 * (best.covariance[slots, slots] + _STUCK_NOISE[0, 0])).all():
        model = TwistSensor(space, (_FORWARD,), _STUCK_NOISE)
        state.belief, _ = state.filter.update(state.belief, model, np.zeros(1), _STANDING)


class _Slipping(Channel):
    def _has_lasted(self, state: State, fault: Fault, patience: int) -> bool:
        return super()._has_lasted(state, fault, max(patience, LONGEST_FAULT))


class _Speed(_Slipping):
    def _update(self, state: State, models: Sequence[SensorModel], z: Array) -> tuple[Any, Innovation]:
        if not holds(state, Testimony.SLIP):
            return super()._update(state, models, z)
        return state.filter.update(state.belief, models[0], z, 0.0)  # on trial, so that the others can tell

    def _is_outvoted(self, state: State, z: Array, seen: Innovation) -> bool:
        """Spinning wheels read too much, and the robot at worst stands. Any other gap is a slope's."""
        slip, sigma = seen.residual[0] * np.sign(z[0]), math.sqrt(seen.covariance[0, 0])
        has_gripped = state.stamp - state.memory.get((self, _GRIPPED), 0) < _LONGEST_GAP
        is_witnessed = (has_gripped and holds(state, Testimony.PUSH)) or self.fault(state) is not None
        return bool(is_witnessed and _GRIPPING * sigma < slip < abs(z[0]) + _STANDING * sigma)

    def _complaint(self) -> str:
        return f"{self.topic} reads more speed than the robot makes, as if its wheels slip"


class _Turn(_Slipping):
    def _is_outvoted(self, state: State, z: Array, seen: Innovation) -> bool:
        return holds(state, Testimony.TURN) and seen.distance > _STANDING

    def _complaint(self) -> str:
        return f"{self.topic} turns otherwise than the gyro, as if its wheels slip"
