"""Any motion model, with more noise."""

from typing import Any

from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastMotion
from estimator_nodes.filters.model import Linearized, MotionModel


class Noisier(FastMotion):
    def __init__(self, model: MotionModel, gain: float) -> None:
        self.space, self._model, self._gain = model.space, model, gain

    def move_each(self, states: Array, control: Any, dt: float) -> Array:
        return self._model.move_each(states, control, dt)

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        moved, F, Q = self._model.linearize(state, control, dt)
        return moved, F, self._gain * Q
