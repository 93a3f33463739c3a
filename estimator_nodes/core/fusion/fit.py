"""How well one kind of measurement has fitted lately."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.gaussian import Innovation
from estimator_nodes.filters.signals import SURPRISING

MEMORY = 3.0  # s
_MOST_WEIGHT = 0.2  # of one measurement, however rare they are
_TOO_LARGE, _ONE_SIDED = 5.0, 2.5  # mean squares
_BY_CHANCE, _MOST_SURPLUS = 3.0, 20.0  # of the trend
_LONGEST_GAP = 5 * SECOND // 2  # between two readings, if their difference is to mean anything


class Fit(NamedTuple):
    """Statistics of the whitened innovations. Where the models are right, each of the three averages 1."""

    stamp: int
    since: int  # the start of this unbroken run of readings
    mean: Array  # of those that were fused
    last: Array  # the residual
    size: float = 1.0  # their mean square
    trend: float = 1.0  # the square of their mean, against what chance would give: a lasting error
    jitter: float = 1.0  # half the square of the last change: white noise
    weight: float = 0.0  # of the last one

    @staticmethod
    def after(before: "Fit | None", stamp: int, seen: Innovation) -> "Fit":
        if before is None or len(before.last) != len(seen.residual):
            return Fit(stamp, stamp, np.zeros(len(seen.residual)), seen.residual)
        return before.including(stamp, seen)

    def including(self, stamp: int, seen: Innovation) -> "Fit":
        if not self.is_fresh(stamp):
            return self._replace(stamp=stamp, since=stamp, last=seen.residual, jitter=1.0, weight=0.0)
        weight, mean = min(max(seconds(stamp - self.stamp) / MEMORY, 1e-4), _MOST_WEIGHT), self.mean.copy()
        fused = weight * seen.accepted
        square, mean_square, jitter = _include(mean, self.last, seen.residual, seen.covariance, fused)
        size, trend = self.size + fused * (square - self.size), mean_square * (2 - weight) / weight
        return Fit(stamp, self.since, mean, seen.residual, size, trend, jitter, weight)

    def is_fresh(self, now: int) -> bool:
        return now - self.stamp < _LONGEST_GAP

    @property
    def surplus(self) -> float:
        """How much of the trend is beyond chance."""
        return min(max(self.trend - _BY_CHANCE, 0.0), _MOST_SURPLUS)

    @property
    def is_alarming(self) -> bool:
        return self.trend > 2 * _BY_CHANCE

    @property
    def is_poor(self) -> bool:
        """Whether the innovations stay too large, or on one side."""
        return self.size > _TOO_LARGE or self.trend * self.weight > _ONE_SIDED * (2 - self.weight)


@kernel
def _include(
    mean: Array, last: Array, residual: Array, covariance: Array, weight: float
) -> tuple[float, float, float]:
    count, columns = len(residual), np.empty((len(residual), 2))
    for i in range(count):
        columns[i, 0], columns[i, 1] = residual[i], (residual[i] - last[i]) / math.sqrt(2)
    white = linalg.whiten(linalg.cholesky(covariance), columns)
    square = mean_square = jitter = 0.0
    for i in range(count):
        value = min(max(white[i, 0], -SURPRISING), SURPRISING)
        mean[i] += weight * (value - mean[i])
        square += value**2
        mean_square += mean[i] ** 2
        jitter += min(white[i, 1] ** 2, SURPRISING**2)
    return square / count, mean_square / count, jitter / count
