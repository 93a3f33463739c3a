"""A state may hold the robot's step since some moment: its pose, in the frame that it had then.

Lidar odometry measures that. Unlike a copy of the earlier pose, it stays true when the robot is placed anew.
"""

from typing import Any

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.fast_model import FastMotion
from estimator_nodes.filters.model import Linearized, MotionModel
from estimator_nodes.filters.products import sandwich
from estimator_nodes.filters.rotation import Quaternion, Triple, compose, invert, log, rotate
from estimator_nodes.filters.space import ABSENT
from estimator_nodes.models.vectors import (
    ATTITUDE,
    AXES,
    POSITION,
    add,
    cross,
    put,
    read,
    read_attitude,
    times,
    turn_at,
    write,
)


class Stepping(FastMotion):
    """Any motion model, which now also adds its motion to a step.

    `pose` and `step` are slots for POSE_NAMES. The step's angles are a plain rotation vector.
    """

    def __init__(self, model: MotionModel, pose: Indices, step: Indices) -> None:
        self.space, self._model, self._slots = model.space, model, (pose, step)

    def move_each(self, states: Array, control: Any, dt: float) -> Array:
        moved = self._model.move_each(states, control, dt)
        _step_each(states, moved, *self._slots)
        return moved

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        moved, F, Q = self._model.linearize(state, control, dt)
        return _linearize(state, moved.copy(), F.copy(), Q, *self._slots)


@kernel
def _step(before: Array, after: Array, pose: Indices, step: Indices) -> tuple[Quaternion, Triple]:
    """In place. Gives the turn from the world's axes to the step's, and the travel along the latter."""
    into = compose(read_attitude(before, step), invert(read_attitude(before, pose)))
    travel = rotate(into, add(read(after, pose, POSITION), times(-1.0, read(before, pose, POSITION))))
    write(after, step, POSITION, add(read(before, step, POSITION), travel))
    write(after, step, ATTITUDE, log(compose(into, read_attitude(after, pose))))
    return into, travel


@kernel
def _step_each(before: Array, after: Array, pose: Indices, step: Indices) -> None:
    for i in range(len(before)):
        _step(before[i], after[i], pose, step)


@kernel
def _linearize(before: Array, after: Array, F: Array, Q: Array, pose: Indices, step: Indices) -> Linearized:
    """A change of a rotation vector is very nearly a turn about axes that have gone half its way."""
    into, travel = _step(before, after, pose, step)
    old, new = turn_at(read(before, step, ATTITUDE), 0.5), turn_at(read(after, step, ATTITUDE), -0.5)
    by_after, by_before = np.eye(len(F)), np.zeros(F.shape)
    for i in range(3):
        axis, own = rotate(into, AXES[i]), rotate(old, AXES[i])
        put(by_after, step, POSITION, pose[POSITION + i], axis)
        put(by_after, step, ATTITUDE, pose[ATTITUDE + i], rotate(new, axis))
        put(by_before, step, POSITION, pose[POSITION + i], times(-1.0, axis))
        put(by_before, step, POSITION, pose[ATTITUDE + i], cross(travel, axis))
        put(by_before, step, ATTITUDE, pose[ATTITUDE + i], rotate(new, times(-1.0, axis)))
        put(by_before, step, POSITION, step[ATTITUDE + i], cross(own, travel))
        put(by_before, step, ATTITUDE, step[ATTITUDE + i], add(rotate(new, own), times(-1.0, AXES[i])))
    for row in step:
        for column in range(len(F) if row != ABSENT else 0):
            F[row, column] += by_before[row, column]
            for via in pose:
                F[row, column] += by_after[row, via] * F[via, column] if via != ABSENT else 0.0
    return after, F, sandwich(by_after, Q)
