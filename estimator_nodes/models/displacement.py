"""A stretch of planar motion summed into one uncertain step, to be applied all at once."""

import math
from functools import cache

import numpy as np

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.fast_model import FastMotion
from estimator_nodes.filters.gaussian import Gaussian, unchecked
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.products import plus, sandwich, times
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.models import poses

NO_STEP = Gaussian(np.zeros(3), np.zeros((3, 3)))
_STOCK = 2**15


class Displacement(FastMotion):
    """The control is a Gaussian over (x, y, yaw) in the robot's frame. Predicting from NO_STEP builds one."""

    space = poses.PLANAR

    def move_each(self, states: Array, control: Gaussian, dt: float) -> Array:
        return displace(states, control.mean.reshape(1, 3))

    def linearize(self, state: Array, control: Gaussian, dt: float) -> Linearized:
        return _linearize(state, control.mean, control.covariance)

    def sample(self, states: Array, control: Gaussian, dt: float, rng: np.random.Generator) -> Array:
        noises = rng.standard_normal(states.shape) @ linalg.cholesky(control.covariance).T
        return displace(states, control.mean + noises)


def chained(start: Gaussian, step: Gaussian) -> Gaussian:
    """Where a step leads, from a pose or from the end of an earlier step."""
    if step is NO_STEP or start is NO_STEP:
        return start if step is NO_STEP else step
    return unchecked(*_chain(start.mean, start.covariance, step.mean, step.covariance))


@kernel
def _chain(start: Array, P: Array, step: Array, covariance: Array) -> tuple[Array, Array]:
    end, F, Q = _linearize(start, step, covariance)
    return end, plus(sandwich(F, P), Q)


def take_steps(states: Array, step: Gaussian, chance: float) -> None:
    """In place: move each pose by a draw of the step. `chance` is a random number from 0 up to 1."""
    _take_steps(states, step.mean, step.covariance, _noises(), int(chance * _STOCK))


@cache
def _noises() -> Array:
    """Drawing afresh would take a third of an update. A run from a random place in this stock is as good."""
    return np.random.default_rng(0).standard_normal((_STOCK, 3))


@kernel
def _take_steps(states: Array, mean: Array, covariance: Array, noises: Array, start: int) -> None:
    root = linalg.cholesky(covariance)
    for i in range(len(states)):
        # Each draw serves two poses, once negated, so that the mean does not drift by chance.
        draw, sign = (start + (i >> 1)) % _STOCK, 1 - 2 * (i & 1)
        a, b, c = sign * noises[draw, 0], sign * noises[draw, 1], sign * noises[draw, 2]
        forward, left = mean[0] + root[0, 0] * a, mean[1] + root[1, 0] * a + root[1, 1] * b
        heading = np.float32(states[i, 2])  # precise enough to aim a noisy step, and faster
        cos, sin = math.cos(heading), math.sin(heading)
        states[i, 0] += cos * forward - sin * left
        states[i, 1] += sin * forward + cos * left
        states[i, 2] = wrap(states[i, 2] + mean[2] + root[2, 0] * a + root[2, 1] * b + root[2, 2] * c)


def step_between(earlier: Gaussian, later: Gaussian) -> Gaussian:
    """The step that took dead reckoning from one running total to the next."""
    return Gaussian(*_step_between(earlier.mean, earlier.covariance, later.mean, later.covariance))


@kernel
def _step_between(start: Array, P_start: Array, end: Array, P_end: Array) -> tuple[Array, Array]:
    step = np.array(poses.between((start[0], start[1], start[2]), (end[0], end[1], end[2])))
    _, F, _ = _linearize(start, step, P_start)
    root = linalg.cholesky(P_end - sandwich(F, P_start))  # which drops what rounding made negative
    return step, turned(times(root, root.T), -start[2])


@kernel
def displace(states: Array, steps: Array) -> Array:
    """Move each pose by its own step, or all by the only one."""
    moved = np.empty_like(states)
    for i in range(len(states)):
        j = min(i, len(steps) - 1)
        pose, step = (states[i, 0], states[i, 1], states[i, 2]), (steps[j, 0], steps[j, 1], steps[j, 2])
        moved[i, 0], moved[i, 1], moved[i, 2] = poses.compose(pose, step)
    return moved


@kernel
def turned(covariance: Array, angle: float) -> Array:
    """A planar pose's covariance, with its x and y axes rotated."""
    rotation = np.eye(3)
    rotation[0, 0] = rotation[1, 1] = math.cos(angle)
    rotation[0, 1], rotation[1, 0] = -math.sin(angle), math.sin(angle)
    return sandwich(rotation, covariance)


@kernel
def _linearize(state: Array, step: Array, covariance: Array) -> Linearized:
    moved = displace(state.reshape(1, 3), step.reshape(1, 3))[0]
    F = np.eye(3)
    F[0, 2], F[1, 2] = state[1] - moved[1], moved[0] - state[0]
    return moved, F, turned(covariance, state[2])
