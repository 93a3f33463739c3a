"""robot_localization's outlier rejection, but such that it cannot lock a filter out for good."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import room_for
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.model import SensorModel

LONG_STREAK = 10


class Gate:
    """Fuses measurements within `threshold` standard deviations.

    A long streak of rejections means that the filter is wrong, not the sensor. After `patience`
    nanoseconds of one (never, if None), the belief is widened until the sensor fits again:
    in the `variables`, or else in any but the calibrations. Meanwhile named variables degrade the status.
    """

    def __init__(
        self, topic: str, threshold: float, patience: int | None = 3 * SECOND, variables: Collection[str] = ()
    ) -> None:
        self.topic, self.threshold, self._patience, self._variables = topic, threshold, patience, variables
        self._streak = Memo((0, 0))  # its start and its length

    def fuse(self, state: State, models: Sequence[SensorModel], z: Array) -> Innovation:
        """z came from one of the models."""
        if len(models) == 1:
            state.belief, seen = state.filter.update(state.belief, models[0], z, self.threshold)
        else:
            state.belief, seen = state.filter.update_with_any(state.belief, models, z, self.threshold)
        self.note(state, models[0], z, seen)
        return seen

    def fuse_together(self, state: State, model: SensorModel, z: Array, count: int) -> bool:
        """Fuse `count` measurements in one update, or else change nothing.

        Their distances add in squares, so if they pass the gate together, each would have passed alone.
        """
        belief, seen = state.filter.update(state.belief, model, z, self.threshold)
        if seen.accepted:
            state.belief = belief
            state.monitor.judged(self.topic, state.stamp, seen, count)
            self._streak.forget(state)
        return seen.accepted

    def note(
        self, state: State, model: SensorModel, z: Array, seen: Innovation, is_whole: bool = True
    ) -> None:
        """Keep count of what became of a measurement. Unless it `is_whole`, parts were left out as faulty."""
        state.monitor.judged(self.topic, state.stamp, seen)
        if is_whole and self.threshold <= seen.distance < math.inf:  # no widening could help an infinite one
            self._count_rejection(state, model, z, seen)
        elif self._streak in state.memos:
            self._streak.forget(state)
            state.trust(self)

    def _count_rejection(self, state: State, model: SensorModel, z: Array, seen: Innovation) -> None:
        since, length = self._streak.get(state)
        self._streak.set(state, (since := since if length else state.stamp, length := length + 1))
        if length < LONG_STREAK:
            return
        state.monitor.warn(
            (self.topic, "streak"),
            f"{self.topic}: {length - length % LONG_STREAK} measurements in a row were rejected, the last "
            f"{seen.distance:.1f} standard deviations off, against a threshold of {self.threshold:g}; "
            "check its covariance and its frame.",
        )
        if self._variables:
            state.doubt(self, f"{self.topic} keeps being rejected ({', '.join(self._variables)})")
        if self._patience is not None and state.stamp - since >= self._patience:
            names = state.dynamics.space.names
            may_change = np.isin(names, list(self._variables or set(names) - set(state.dynamics.drift)))
            state.widen(room_for(state.moments.mean, model, z, may_change))
            self._streak.set(state, (0, 0))
