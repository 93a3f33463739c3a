"""What a replay keeps about one estimator, besides its estimates."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.offline.summary import Stretch, cause_of
from estimator_nodes.offline.trail import Floats


class Stretches:
    """Each lasts from the first estimate that has its cause to the first that does not."""

    def __init__(self) -> None:
        self.all: list[Stretch] = []
        self._open: dict[tuple[str, str], Stretch] = {}

    def add(self, time: float, status: str, reasons: Sequence[str]) -> None:
        before, self._open = self._open, {}
        for stretch in before.values():
            stretch.end = time
        for reason in reasons:
            if (cause := cause_of(status, reason)) not in before:
                before[cause] = Stretch(status, reason, time, time)
                self.all.append(before[cause])
            self._open[cause] = before[cause]
            self._open[cause].reason = reason


class Recorder:
    """Counts always. With `histories` it also keeps what the report plots, which grows with the run."""

    def __init__(self, monitor: Monitor, histories: bool) -> None:
        self.statuses: Counter[str] = Counter()
        self.lapses, self.doubted = Stretches(), Stretches()
        self.last: Estimate | None = None
        self._first_stamp = 0
        self._histories = histories
        self._next_sample = 0
        self._innovations: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._calibrations: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
        self._fixes = array("d")
        if histories:
            monitor.on_position = lambda *fix: self._fixes.extend(fix)
            monitor.on_innovation = self._add_innovation

    def add(self, estimate: Estimate) -> None:
        self._first_stamp = self._first_stamp if self.last else estimate.stamp
        status, time = str(estimate.status), seconds(estimate.stamp - self._first_stamp)
        self.statuses[status] += 1
        self.lapses.add(time, status, () if estimate.status is Status.TRACKING else (estimate.reason,))
        self.doubted.add(time, "doubted", estimate.doubted)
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
