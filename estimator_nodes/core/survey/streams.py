"""What a survey keeps of each sensor and each TF edge."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimator_nodes.clock import ANOTHER_CLOCK, seconds
from estimator_nodes.filters.compiled import Array

Columns = dict[str, Sequence[float]]
"""The numbers that a survey keeps of one message."""


@dataclass(frozen=True)
class Remark:
    level: str  # info, warning or error
    text: str
    count: int = 1


@dataclass
class Stream:
    """The times of a series of messages, and a few numbers from each."""

    name: str
    type: str
    frame: str = ""  # what it measures in; of an edge, the child
    parent: str = ""  # of an edge or of odometry
    fields: tuple[str, ...] = ()  # of a point cloud
    count: int = 0
    malformed: int = 0
    _columns: dict[str, "array[float]"] = field(default_factory=dict)

    def add(self, now: int, stamp: int | None, columns: Columns) -> None:
        self.count += 1
        times = (seconds(now), np.nan if stamp is None else seconds(stamp))
        for name, values in (("times", times), *columns.items()):
            self._columns.setdefault(name, array("d")).extend(values)

    def __getitem__(self, name: str) -> Array:
        """One row a message."""
        return np.reshape(self._columns[name], (self.count, -1))

    @property
    def arrivals(self) -> Array:
        return self["times"][:, 0]

    @property
    def stamps(self) -> Array:
        """NaN for a type that has none."""
        return self["times"][:, 1]

    @property
    def times(self) -> Array:
        """When each was measured: by its stamp, unless that is unset or on another clock."""
        return np.where(abs(self.stamps - self.arrivals) < seconds(ANOTHER_CLOCK), self.stamps, self.arrivals)

    @property
    def rate(self) -> float | None:
        span = self.arrivals[-1] - self.arrivals[0]
        return (self.count - 1) / span if span > 0 else None

    @property
    def delay(self) -> float | None:
        """Typically, from stamp to arrival."""
        delays = (self.arrivals - self.stamps)[self.stamps > 0]
        return float(np.median(delays)) if len(delays) else None


def xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def yaw_of(q: Any) -> float:
    return float(np.arctan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z))


def speeds(twist: Any) -> Columns:
    return {"speeds": (twist.linear.x, twist.linear.y, twist.angular.z)}


def uncertain_speeds(message: Any) -> Columns:
    return speeds(message.twist.twist) | {"twist.covariance": message.twist.covariance[[0, 7, 35]]}
