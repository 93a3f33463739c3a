"""What a replay keeps about one estimator, besides its estimates."""

from array import array
from collections import Counter, defaultdict

import numpy as np

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.offline.trail import Floats


class Recorder:
    """Counts always. With `histories` it also keeps what the report plots, which grows with the run."""

    def __init__(self, monitor: Monitor, histories: bool) -> None:
        self.statuses: Counter[str] = Counter()
        self.last: Estimate | None = None
        self._histories = histories
        self._next_sample = 0
        self._innovations: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._calibrations: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._fixes = array("d")
        if histories:
            monitor.on_position = lambda *fix: self._fixes.extend(fix)
            monitor.on_innovation = self._add_innovation

    def add(self, estimate: Estimate) -> None:
        self.statuses[str(estimate.status)] += 1
        self.last = estimate
        if self._histories and estimate.stamp >= self._next_sample:
            self._next_sample = estimate.stamp + SECOND // 2
            for name, value_and_sigma in estimate.calibrations.items():
                self._calibrations[name].extend((seconds(estimate.stamp), *value_and_sigma))

    def innovations(self) -> dict[str, Floats]:
        """By topic, rows of time, Mahalanobis distance, dimensions, and 1 if accepted."""
        return {topic: np.reshape(values, (-1, 4)) for topic, values in self._innovations.items()}

    def calibrations(self) -> dict[str, Floats]:
        """By name, rows of time, value and standard deviation."""
        return {name: np.reshape(values, (-1, 3)) for name, values in self._calibrations.items()}

    def fixes(self) -> Floats:
        """Rows of x, y, and 1 if used."""
        return np.reshape(self._fixes, (-1, 3))

    def _add_innovation(self, topic: str, stamp: int, innovation: Innovation) -> None:
        row = (seconds(stamp), innovation.distance, len(innovation.residual), innovation.accepted)
        self._innovations[topic].extend(row)
