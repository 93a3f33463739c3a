"""What a survey keeps of each sensor and each TF edge, and what the sensors' checks say and offer."""

import enum
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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


class Line(NamedTuple):
    name: str
    value: Any
    comment: str = ""


class Role(enum.Enum):
    DRIVES = enum.auto()  # a planar robot
    LOCALIZES = enum.auto()  # such a robot, on a map
    LACKS_MAP = enum.auto()  # it could, if it had one
    FUSES = enum.auto()  # with at least one other that does
    MATCHES = enum.auto()  # fuses, alone or with all those, and is better than any planar robot
    JOINS = enum.auto()  # those, if they do
    LEFT_OUT = enum.auto()  # each line holds a topic, and as its comment the reason


class Offer(NamedTuple):
    role: Role
    lines: Sequence[Line]
    is_on_map: bool = False
    node: str = "ekf_node"
    purpose: str = ""
    stands_alone: bool = False  # it fuses, and is enough to tell how the robot moves
    is_faulty: bool = False  # it drives only where nothing else can


def topic_line(name: str, stream: Stream) -> Line:
    return Line(name, stream.name, f"{stream.rate:.3g} Hz" if stream.rate else "")


def left_out(streams: Sequence[Stream], reason: str) -> Offer:
    return Offer(Role.LEFT_OUT, [Line("", stream.name, reason) for stream in streams])
