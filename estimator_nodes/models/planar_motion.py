"""A robot in the plane, driven by a body velocity: a command, or an odometry step over its duration."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, Indices, as_vector, kernel
from estimator_nodes.filters.fast_model import FastMotion
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models import poses
from estimator_nodes.models.poses import PLANAR

CALIBRATIONS = ("odometry_scale", "turn_scale", "turn_bias")
_SCALE, _TURN_SCALE, _TURN_BIAS = range(3)


class MotionNoise(NamedTuple):
    """The standard deviation of the error after one metre, one radian or one second.

    Variances add along the way, so the total does not depend on how finely the way is cut.
    """

    forward: float = 0.05  # m along the direction of travel, after 1 m
    sideways: float = 0.03  # m across it, after 1 m
    veer: float = 0.04  # rad, after 1 m
    turn: float = 0.07  # rad, after turning 1 rad
    turn_slip: float = 0.02  # m in any direction, after turning 1 rad
    position_drift: float = 0.0  # m, after 1 s
    heading_drift: float = 0.0  # rad, after 1 s


class VelocityMotion(FastMotion):
    """The control is (forward speed, turn rate), or (forward speed, sideways speed, turn rate).

    `noise` is a MotionNoise, or its first few numbers.
    The state starts with x, y, yaw. Any of CALIBRATIONS that it holds corrects the control, and
    `drift` gives the standard deviation after one second of any further variable.
    """

    def __init__(
        self, noise: Sequence[float], space: Space = PLANAR, drift: Mapping[str, float] | None = None
    ) -> None:
        if space.names[:3] != PLANAR.names:
            raise ValueError(f"A planar state starts with x, y, yaw, not {', '.join(space.names[:3])}.")
        self.noise, self.space = MotionNoise(*noise), space
        self._variances = as_vector(self.noise) ** 2
        self._drift = as_vector([(drift or {}).get(name, 0.0) for name in space.names]) ** 2
        self._slots = space.find(*CALIBRATIONS)

    def move_each(self, states: Array, control: Any, dt: float) -> Array:
        return _move_each(states, _velocity(control), float(dt), self._slots)

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        return _linearize(state, _velocity(control), float(dt), self._slots, self._variances, self._drift)

    def sample(self, states: Array, control: Any, dt: float, rng: np.random.Generator) -> Array:
        facing_east = as_vector(states[0].copy())
        facing_east[2] = 0.0
        root = linalg.cholesky(self.noise_covariance(facing_east, control, dt))
        noises = rng.standard_normal(states.shape) @ root.T
        _turn_to_world(noises, states)
        return self.space.plus(self.move_each(states, control, dt), noises)

    def velocity(self, state: Array, control: Any) -> Triple:
        """The body velocity, once calibrated."""
        return _calibrated(state, _velocity(control), self._slots)


def _velocity(control: Any) -> Array:
    return as_vector((control[0], 0.0, control[1]) if len(control) == 2 else control)


@kernel
def _calibrated(state: Array, velocity: Array, slots: Indices) -> Triple:
    scale = 1.0 if slots[_SCALE] == ABSENT else state[slots[_SCALE]]
    turn_scale = 1.0 if slots[_TURN_SCALE] == ABSENT else state[slots[_TURN_SCALE]]
    turn_bias = 0.0 if slots[_TURN_BIAS] == ABSENT else state[slots[_TURN_BIAS]]
    return scale * velocity[0], scale * velocity[1], turn_scale * velocity[2] - turn_bias * _moves(velocity)


@kernel
def _moves(velocity: Array) -> bool:
    """Wheels that stand still have no bias."""
    return bool(velocity[0] != 0.0 or velocity[1] != 0.0 or velocity[2] != 0.0)


@kernel
def _move_each(states: Array, velocity: Array, dt: float, slots: Indices) -> Array:
    moved = states.copy()
    for state in moved:
        forward, sideways, turn_rate = _calibrated(state, velocity, slots)
        step = poses.arc(forward * dt, sideways * dt, turn_rate * dt)
        state[0], state[1], state[2] = poses.compose((state[0], state[1], state[2]), step)
    return moved


@kernel
def _linearize(
    state: Array, velocity: Array, dt: float, slots: Indices, variances: Array, drift: Array
) -> Linearized:
    moved = _move_each(state.reshape(1, -1), velocity, dt, slots)[0]
    dx, dy = moved[0] - state[0], moved[1] - state[1]
    turn = _calibrated(state, velocity, slots)[2] * dt

    F = np.eye(len(state))
    F[0, 2], F[1, 2] = -dy, dx
    if slots[_SCALE] != ABSENT:
        unscaled = poses.compose((0.0, 0.0, state[2]), poses.arc(velocity[0] * dt, velocity[1] * dt, turn))
        F[0, slots[_SCALE]], F[1, slots[_SCALE]] = unscaled[0], unscaled[1]
    # More turn swings the chord by half as much, and shortens it.
    shortening = 0.5 / math.tan(turn / 2) - 1 / turn if abs(turn) > 1e-4 else -turn / 12
    by_turn = (shortening * dx - dy / 2, shortening * dy + dx / 2, 1.0)
    for slot, extra_turn in (
        (slots[_TURN_SCALE], velocity[2] * dt),
        (slots[_TURN_BIAS], -dt * _moves(velocity)),
    ):
        if slot != ABSENT:
            for row in range(3):
                F[row, slot] = by_turn[row] * extra_turn

    Q = np.zeros_like(F)
    for i in range(len(state)):
        Q[i, i] = drift[i] * dt
    distance = math.hypot(velocity[0], velocity[1]) * dt
    _add_pose_noise(Q, dx, dy, distance, abs(velocity[2]) * dt, dt, variances)
    return moved, F, Q


@kernel
def _add_pose_noise(
    Q: Array, dx: float, dy: float, distance: float, turn: float, dt: float, variances: Array
) -> None:
    forward, sideways, veer, turning, turn_slip, position_drift, heading_drift = variances
    everywhere = turn_slip * turn + position_drift * dt
    heading = veer * distance + turning * turn + heading_drift * dt
    chord = math.hypot(dx, dy)
    cos, sin = (dx / chord, dy / chord) if chord > 0.0 else (1.0, 0.0)
    along = forward * distance + everywhere
    # Heading error builds up during the step and pushes the robot aside: hence the 1/3 and the 1/2.
    across = sideways * distance + everywhere + heading * chord**2 / 3
    Q[0, 0] += along * cos**2 + across * sin**2
    Q[1, 1] += along * sin**2 + across * cos**2
    Q[2, 2] += heading
    Q[0, 1] = Q[1, 0] = (along - across) * cos * sin
    Q[0, 2] = Q[2, 0] = -heading * dy / 2
    Q[1, 2] = Q[2, 1] = heading * dx / 2


@kernel
def _turn_to_world(noises: Array, states: Array) -> None:
    for i in range(len(states)):
        noises[i, 0], noises[i, 1], _ = poses.compose(
            (0.0, 0.0, states[i, 2]), (noises[i, 0], noises[i, 1], 0.0)
        )
