"""A run of rejected readings, and what its residuals say about who is wrong."""

import math
from typing import NamedTuple

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Innovation

SURPRISING = 4.0
"""Standard deviations."""
_GROWING_FOR = 3  # readings


class Fault(NamedTuple):
    """A sensor that jumps and then moves with the robot is at fault. If the gap grows, the estimate is."""

    since: int
    shift: Array  # the first residual
    length: int = 0
    is_steady: bool = True  # whether all have had about that residual
    gap: float = 0.0  # the size of the last residual
    growth: int = 0  # for how many readings that has grown

    def including(self, seen: Innovation) -> "Fault":
        gap, is_steady = math.hypot(*seen.residual), self.is_steady and self.distance(seen) < SURPRISING
        growth = self.growth + 1 if gap > self.gap else 0
        return Fault(self.since, self.shift, self.length + 1, is_steady, gap, growth)

    def distance(self, seen: Innovation) -> float:
        """How surprising a reading is if the sensor is still shifted."""
        if len(self.shift) != len(seen.residual):
            return math.inf
        return linalg.score(linalg.cholesky(2 * seen.covariance), seen.residual - self.shift)[0]

    @property
    def is_runaway(self) -> bool:
        return not self.is_steady and self.growth >= _GROWING_FOR
