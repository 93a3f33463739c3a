"""Constant acceleration with the noise of a real body: it enters through speeds and rates."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimator_nodes.filters.compiled import Array, Indices, as_matrix, kernel
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.space import Space
from estimator_nodes.models.constant_acceleration import NO_CONTROL, ConstantAcceleration, move, set_jacobian
from estimator_nodes.models.vectors import RATE, VELOCITY, read


class SmoothMotion(ConstantAcceleration):
    """Each mapping gives variables' standard deviations after one second, one metre or one radian.

    So a pose that has none `per_second` gains no noise of its own while the robot stands still.
    """

    def __init__(
        self,
        space: Space,
        per_second: Mapping[str, float],
        per_metre: Mapping[str, float],
        per_radian: Mapping[str, float],
        steered: Sequence[bool] = (False, False, False),
    ) -> None:
        super().__init__(space, np.zeros((len(space), len(space))), steered)
        kinds = per_second, per_metre, per_radian
        self._variances = as_matrix([[kind.get(name, 0.0) ** 2 for name in space.names] for kind in kinds])

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        push = NO_CONTROL if control is None else control
        moved, F, Q = state.copy(), self._identity.copy(), self.noise.copy()
        _linearize(moved, F, Q, push, float(dt), self._slots, self._kept, self._variances)
        return moved, F, Q


@kernel
def _linearize(
    state: Array, F: Array, Q: Array, push: Array, dt: float, slots: Indices, kept: Array, variances: Array
) -> None:
    set_jacobian(F, state, push, dt, slots, kept)
    _add_noise(Q, F, state, dt, slots, variances)
    move(state, push, dt, slots, kept)


@kernel
def _add_noise(Q: Array, F: Array, state: Array, dt: float, slots: Indices, variances: Array) -> None:
    """It comes in the middle of the step, so a change of speed that is measured later counts for half."""
    (vx, vy, vz), (wx, wy, wz) = read(state, slots, VELOCITY), read(state, slots, RATE)
    speed, turn = math.sqrt(vx * vx + vy * vy + vz * vz), math.sqrt(wx * wx + wy * wy + wz * wz)
    effect = np.empty(len(state))
    for source in range(len(state)):
        variance = dt * (variances[0, source] + variances[1, source] * speed + variances[2, source] * turn)
        for row in range(len(state)):
            effect[row] = (F[row, source] + (row == source)) / 2
        for row in range(len(state) if variance else 0):
            for column in range(len(state) if effect[row] else 0):
                Q[row, column] += variance * effect[row] * effect[column]
