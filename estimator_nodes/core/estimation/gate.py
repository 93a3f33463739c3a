"""Outlier rejection that cannot lock a filter out for good."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import State
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.model import SensorModel

_SUSPICIOUS_STREAK = 10


class _Streak(NamedTuple):
    length: int
    since: int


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
        if len(models) == 1:
            state.belief, innovation = state.filter.update(state.belief, models[0], z, self.threshold)
        else:
            state.belief, innovation = state.filter.update_with_any(state.belief, models, z, self.threshold)
        state.monitor.judged(self.topic, state.stamp, innovation)
        if innovation.accepted:
            state.memory.pop(self, None)
        elif math.isfinite(innovation.distance):
            self._count_rejection(state, models[0], z, innovation.distance)
        else:  # no widening could help, so it neither lengthens a streak nor ends one
            state.memory.setdefault(self, _Streak(0, state.stamp))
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

    def is_suspicious(self, state: State) -> bool:
        """After a rejection: whether it belongs to a long streak."""
        return self.has_reset(state) or state.memory[self].length >= _SUSPICIOUS_STREAK

    def has_reset(self, state: State) -> bool:
        """After a rejection: whether it ended a streak, so that the belief has been widened."""
        return self not in state.memory

    def _count_rejection(self, state: State, model: SensorModel, z: Array, distance: float) -> None:
        before = state.memory.get(self, _Streak(0, state.stamp))
        state.memory[self] = streak = _Streak(before.length + 1, before.since)
        if streak.length < _SUSPICIOUS_STREAK:
            return
        state.monitor.warn(
            (self.topic, "streak"),
            f"{self.topic}: {streak.length} measurements in a row were rejected, the last {distance:.1f} "
            f"standard deviations off, against a threshold of {self.threshold:g}; "
            "check its covariance and its frame.",
        )
        if self.patience is not None and state.stamp - streak.since >= self.patience:
            state.belief = state.filter.widen(state.belief, _room_for(state, model, z, self.blamed))
            del state.memory[self]


def _room_for(state: State, model: SensorModel, z: Array, blamed: Collection[str]) -> Array:
    """A covariance that covers the smallest change of state that would explain z."""
    expected, H, _ = model.linearize(state.moments.mean)
    names = state.dynamics.space.names
    may_change = np.isin(names, list(blamed or set(names) - set(state.dynamics.drift)))
    change = np.linalg.pinv(H * may_change) @ model.measurement_space.minus(z, expected)
    return np.asarray(np.diag(change**2) + np.outer(change, change))
