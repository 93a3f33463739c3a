"""What a survey keeps of each sensor and each TF edge."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.messages import wire
from estimator_nodes.offline.trail import Floats

Reading = dict[str, Sequence[float]]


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

    def add(self, now: int, stamp: int | None, reading: Reading) -> None:
        self.count += 1
        times = (seconds(now), np.nan if stamp is None else seconds(stamp))
        for name, values in (("times", times), *reading.items()):
            self._columns.setdefault(name, array("d")).extend(values)

    def __getitem__(self, name: str) -> Floats:
        """One row a message."""
        return np.reshape(self._columns[name], (self.count, -1))

    @property
    def arrivals(self) -> Floats:
        return self["times"][:, 0]

    @property
    def stamps(self) -> Floats:
        """NaN for a type that has none."""
        return self["times"][:, 1]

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


def _twist(twist: Any) -> Reading:
    return {"speeds": (twist.linear.x, twist.linear.y, twist.angular.z)}


def _planar_variances(covariance: Floats) -> Sequence[float]:
    return covariance[0], covariance[7], covariance[35]


def _twist_with_covariance(message: Any) -> Reading:
    return _twist(message.twist.twist) | {"twist.covariance": _planar_variances(message.twist.covariance)}


def _pose(message: Any) -> Reading:
    return {"position": xyz(message.pose.pose.position)}


def _imu(message: Any) -> Reading:
    return {
        "rates": xyz(message.angular_velocity),
        "forces": xyz(message.linear_acceleration),
        "orientation_covariance": message.orientation_covariance[::4],
        "angular_velocity_covariance": message.angular_velocity_covariance[::4],
        "linear_acceleration_covariance": message.linear_acceleration_covariance[::4],
    }


def _fix(message: Any) -> Reading:
    fixed = message.status.status >= 0 and np.isfinite(message.latitude + message.longitude)
    return {"fixed": (float(fixed),), "position_covariance": message.position_covariance[:5:4]}


def _scan(message: Any) -> Reading:
    ranges = message.ranges
    return {"hits": (float(np.sum((ranges > message.range_min) & (ranges < message.range_max))),)}


READERS: dict[str, Callable[[Any], Reading]] = {
    wire.ODOMETRY: lambda message: _pose(message) | _twist_with_covariance(message),
    wire.POSE: _pose,
    wire.TWIST: _twist,
    wire.TWIST_STAMPED: lambda message: _twist(message.twist),
    wire.TWIST_WITH_COVARIANCE: _twist_with_covariance,
    wire.IMU: _imu,
    wire.FIX: _fix,
    wire.SCAN: _scan,
    wire.POINT_CLOUD: lambda message: {},
    wire.MARKER_ARRAY: lambda message: {},
    wire.GRID: lambda message: {},
}
"""The types that an estimator can use, and the numbers that the checks need from each."""
