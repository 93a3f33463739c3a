"""One kind of measurement from one sensor, on its way into the filter."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.fault import SURPRISING, Fault
from estimator_nodes.core.estimation.gate import SUSPICIOUS_STREAK, Gate
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.restart import UNMEASURED, seed
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.model import SensorModel

LONGEST_FAULT = 20 * SECOND
"""For how long the other sensors may outvote one. What lasts longer is believed."""

_PLAUSIBLE = 2.0  # standard deviations
_BRIEF = SECOND // 2  # a shorter fault is not worth a change of status
_STRAINED = 10  # how many more readings have been surprising than not


class Channel(Gate):
    """A gate that takes the first measurement of any of its `variables` for their starting value.

    If it `adapts`, a surprising reading has two explanations. Either the sensor is faulty, and is left out
    while the others outvote it, or the estimate is wrong, and is widened. Subclasses know the witnesses.
    """

    def __init__(
        self, source: WatchedInput, threshold: float, variables: Collection[str], adapts: bool = False
    ) -> None:
        super().__init__(source.topic, threshold, nanoseconds(source.recovery_time) or None, variables)
        self._gate = min(threshold, SURPRISING) if adapts else threshold
        self._what, self._strain = ", ".join(variables), (self, "strain")

    def take(self, state: State, model: FastSensor, z: Array) -> bool:
        """Whether z was accepted."""
        self.seed(state, model, z)
        accepted = self.fuse(state, (model,), z).accepted
        if accepted:
            state.trust(self)
        return accepted

    def seed(self, state: State, model: FastSensor, z: Array) -> None:
        if (self, len(z)) not in state.memory:  # a sensor may give more axes later than at first
            state.memory[self, len(z)] = True
            seed(state, model, z, state.memory.get(UNMEASURED, frozenset()) & set(self.blamed))

    def note_fit(self, state: State) -> None:
        """A reading has been fused, and was no surprise."""
        if self._strain in state.memory:
            self._add_strain(state, -1)

    def _is_outvoted(self, state: State, z: Array, seen: Innovation) -> bool:
        """Asked of a surprising reading, and of each one during a fault."""
        return False

    def _update(self, state: State, models: Sequence[SensorModel], z: Array) -> tuple[Any, Innovation]:
        belief, seen = state.filter.update(state.belief, models[0], z, self._gate)
        if seen.accepted and self not in state.memory:
            self.note_fit(state)
            return belief, seen
        if not seen.distance < self.threshold or self._is_outvoted(state, z, seen):
            return state.belief, seen._replace(accepted=False)
        if seen.accepted:
            return belief, seen
        self._add_strain(state, 1)
        state.widen((seen.distance / _PLAUSIBLE) ** 2 * seen_by(state, models[0]))
        belief, widened = state.filter.update(state.belief, models[0], z, math.inf)
        return belief, seen._replace(accepted=widened.accepted)

    def _add_strain(self, state: State, step: int) -> None:
        """A manoeuvre surprises a few times. Two sensors that contradict each other never stop."""
        state.memory[self._strain] = strain = min(state.memory.get(self._strain, 0) + step, 2 * _STRAINED)
        if strain >= _STRAINED:
            state.doubt(self._strain, f"{self.topic} keeps disagreeing with the estimate ({self._what})")
        elif not strain:
            state.trust(self._strain)
            del state.memory[self._strain]

    def _complain(self, state: State, fault: Fault, seen: Innovation) -> None:
        """The watchdog misses a fault while other parts of the same messages are used."""
        super()._complain(state, fault, seen)
        if fault.length >= SUSPICIOUS_STREAK and seen.distance >= self.threshold:
            state.doubt(self, f"{self.topic} keeps being rejected ({self._what})")
        elif self._gate < self.threshold and state.stamp - fault.since >= _BRIEF:
            state.doubt(self, complaint := self._complaint())
            state.monitor.warn(
                (self.topic, "outvoted", self._what), f"{complaint}, and is left out meanwhile."
            )

    def _complaint(self) -> str:
        return f"{self.topic} is contradicted by the other sensors ({self._what})"


def seen_by(state: State, model: SensorModel) -> Array:
    """The part of the covariance that a reading would take away, but for that of the calibrations."""
    best = state.likeliest
    _, H, R = model.linearize(best.mean)
    HP = H @ best.covariance
    root = linalg.whiten(linalg.cholesky(HP @ H.T + R), HP * ~state.dynamics.is_constant)
    return np.asarray(root.T @ root)
