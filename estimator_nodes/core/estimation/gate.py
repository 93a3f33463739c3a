"""Outlier rejection that cannot lock a filter out for good."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.fault import Fault
from estimator_nodes.core.estimation.state import State
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.model import SensorModel

SUSPICIOUS_STREAK = 10


class Gate:
    """Fuses measurements within `threshold` standard deviations.

    A long streak of rejections means that the filter is wrong, not the sensor. After `patience`
    nanoseconds of one (never, if None), the belief is widened until the sensor fits again:
    in the `blamed` variables, or else in any but the calibrations.
    """

    def __init__(
        self, topic: str, threshold: float, patience: int | None = 3 * SECOND, blamed: Collection[str] = ()
    ) -> None:
        self.topic, self.threshold, self.patience, self.blamed = topic, threshold, patience, blamed

    def fuse(self, state: State, models: Sequence[SensorModel], z: Array) -> Innovation:
        """z came from one of the models."""
        state.belief, innovation = self._update(state, models, z)
        state.monitor.judged(self.topic, state.stamp, innovation)
        if innovation.accepted:
            state.memory.pop(self, None)
        elif math.isfinite(innovation.distance):  # else no widening could help
            self._count_rejection(state, models[0], z, innovation)
        return innovation

    def fuse_together(self, state: State, model: SensorModel, z: Array, count: int) -> bool:
        """Fuse `count` measurements in one update, or else change nothing.

        Their distances add in squares, so if they pass the gate together, each would have passed alone.
        """
        belief, innovation = state.filter.update(state.belief, model, z, self.threshold)
        if innovation.accepted:
            state.belief = belief
            state.monitor.judged(self.topic, state.stamp, innovation, count)
            state.memory.pop(self, None)
        return innovation.accepted

    def fault(self, state: State) -> Fault | None:
        """The streak of rejections that is going on."""
        return state.memory.get(self)

    def _update(self, state: State, models: Sequence[SensorModel], z: Array) -> tuple[Any, Innovation]:
        if len(models) == 1:
            return state.filter.update(state.belief, models[0], z, self.threshold)
        return state.filter.update_with_any(state.belief, models, z, self.threshold)

    def _count_rejection(self, state: State, model: SensorModel, z: Array, seen: Innovation) -> None:
        state.memory[self] = fault = (self.fault(state) or Fault(state.stamp, seen.residual)).including(seen)
        self._complain(state, fault, seen)
        if self.patience is not None and self._has_lasted(state, fault, self.patience):
            self._believe(state, model, z, fault)
            del state.memory[self]

    def _complain(self, state: State, fault: Fault, seen: Innovation) -> None:
        if fault.length >= SUSPICIOUS_STREAK and seen.distance >= self.threshold:
            state.monitor.warn(
                (self.topic, "streak"),
                f"{self.topic}: {fault.length} measurements in a row were rejected, the last "
                f"{seen.distance:.1f} standard deviations off, against a threshold of {self.threshold:g}; "
                "check its covariance and its frame.",
            )

    def _has_lasted(self, state: State, fault: Fault, patience: int) -> bool:
        return fault.length >= SUSPICIOUS_STREAK and state.stamp - fault.since >= patience

    def _believe(self, state: State, model: SensorModel, z: Array, fault: Fault) -> None:
        state.widen(room_for(state, model, z, self.blamed))


def room_for(state: State, model: SensorModel, z: Array, blamed: Collection[str]) -> Array:
    """A covariance that covers the smallest change of state that would explain z."""
    expected, H, _ = model.linearize(state.moments.mean)
    names = state.dynamics.space.names
    may_change = np.isin(names, list(blamed or set(names) - set(state.dynamics.drift)))
    change = np.linalg.pinv(H * may_change) @ model.measurement_space.minus(z, expected)
    return np.asarray(np.diag(change**2) + np.outer(change, change))
