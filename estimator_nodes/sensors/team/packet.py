"""What one robot tells the others about one epoch, and its bytes. docs/team.md gives their layout."""

import math
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages.cdr import Writer
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.files.limits import COORDINATE
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.sighted import Sighting

EPOCH = SECOND // 4  # epoch k ends at k * EPOCH
MAX_LOOKS = 32  # in one report
TYPE = "std_msgs/msg/UInt8MultiArray"
VERSION = 1
MAX_REPORTS = 32

_MAGIC = b"ENTM"
_PACKET = struct.Struct("<4sBBI")  # magic, version, reports, robot
_REPORT = struct.Struct("<qqHBB9d9d")  # epoch, placed in, revision, flags, looks, reckoning, estimate
_LOOK = struct.Struct("<iddf8f")  # id, landmark x y z, range, bearing, their sigmas, mount x y z, age
_INDEPENDENT = 1
_UPPER, _SYMMETRIC = [0, 1, 2, 4, 5, 8], [0, 1, 2, 1, 3, 4, 2, 4, 5]
_LEAST_SIGMA = 1e-4


class Look(NamedTuple):
    """A sighting, as if made from the observer's pose at the end of the epoch."""

    sighting: Sighting
    sigmas: tuple[float, float]
    landmark: Triple | None  # None if the sighting is of the teammate with its id
    age: float  # the share of the epoch that was still to come


class Report(NamedTuple):
    robot: int
    epoch: int
    placed_in: int  # the epoch in which the robot was last placed; dead reckoning counts from there
    revision: int  # a reading that reaches the robot late makes it issue a report again
    reckoning: Gaussian  # a running total, so that a lost report loses no motion
    estimate: Gaussian  # used only to admit the robot to a replica
    is_independent: bool  # whether the estimate owes nothing to any earlier report
    looks: tuple[Look, ...]

    def supersedes(self, other: "Report | None") -> bool:
        return other is None or (self.placed_in, self.revision) > (other.placed_in, other.revision)

    def says_the_same_as(self, other: "Report") -> bool:
        is_as_far = bool((self.reckoning.mean == other.reckoning.mean).all())
        return is_as_far and self.placed_in == other.placed_in and repr(self.looks) == repr(other.looks)


def encode(reports: Sequence[Report]) -> bytes:
    parts = [_PACKET.pack(_MAGIC, VERSION, len(reports), reports[0].robot)]
    for report in reports:
        header = report.epoch, report.placed_in, min(report.revision, 0xFFFF), report.is_independent
        parts.append(
            _REPORT.pack(*header, len(report.looks), *_flat(report.reckoning), *_flat(report.estimate))
        )
        parts.extend(_pack_look(look) for look in report.looks)
    no_dimensions, no_offset = 0, 0
    return (
        Writer()
        .pack("II", no_dimensions, no_offset)
        .sequence(np.frombuffer(b"".join(parts), "u1"), "u1")
        .finish()
    )


def sender_of(payload: bytes) -> int:
    if len(payload) < _PACKET.size or not payload.startswith(_MAGIC):
        raise UnusableMessage(
            "malformed", "a message is not a team report; give the team a topic of its own."
        )
    return int(_PACKET.unpack_from(payload)[3])


def decode(payload: bytes, sender: str) -> list[Report]:
    """`sender` names the robot in errors. A packet with anything wrong in it is refused whole."""
    _, version, count, robot = _PACKET.unpack_from(payload)
    if version != VERSION:
        raise UnusableMessage(
            f"unknown version from {sender}",
            f"{sender} sends layout version {version}, and this node reads only version {VERSION}; "
            "install the same release on every robot.",
        )
    try:
        _require(count <= MAX_REPORTS)
        return list(_reports(payload, count, robot))
    except (struct.error, ValueError) as error:
        raise UnusableMessage(
            f"nonsense from {sender}",
            f"{sender} sent a report that is cut short or holds impossible numbers.",
        ) from error


def _reports(payload: bytes, count: int, robot: int) -> Iterator[Report]:
    offset = _PACKET.size
    for _ in range(count):
        epoch, placed_in, revision, flags, look_count, *numbers = _REPORT.unpack_from(payload, offset)
        _require(look_count <= MAX_LOOKS and placed_in <= epoch)
        start = offset + _REPORT.size
        offset = start + look_count * _LOOK.size
        looks = tuple(_look(*_LOOK.unpack_from(payload, at)) for at in range(start, offset, _LOOK.size))
        beliefs = _gaussian(numbers[:9]), _gaussian(numbers[9:])
        yield Report(robot, epoch, placed_in, revision, *beliefs, bool(flags & _INDEPENDENT), looks)


def _flat(belief: Gaussian) -> list[float]:
    return [*belief.mean.tolist(), *belief.covariance.take(_UPPER).tolist()]


def _gaussian(numbers: list[float]) -> Gaussian:
    _require(math.hypot(*numbers[:3]) < COORDINATE and math.hypot(*numbers[3:]) < COORDINATE**2)
    covariance = np.take(numbers[3:], _SYMMETRIC).reshape(3, 3)
    _require(np.linalg.eigvalsh(covariance)[0] >= -1e-12 * covariance.trace())
    return Gaussian(numbers[:3], covariance)


def _pack_look(look: Look) -> bytes:
    seen = look.sighting
    target = (seen.id, 0.0, 0.0, 0.0) if look.landmark is None else (-1, *look.landmark)
    z = (math.nan if part is None else part for part in (seen.range, seen.bearing))
    return _LOOK.pack(*target, *z, *look.sigmas, *seen.mount, look.age)


def _look(teammate: int, *numbers: float) -> Look:
    x, y, height, distance, bearing, range_sigma, bearing_sigma, mount_x, mount_y, mount_z, age = numbers
    optional = [0.0 if math.isnan(number) else number for number in (height, distance, bearing)]
    _require(math.hypot(x, y, range_sigma, bearing_sigma, mount_x, mount_y, mount_z, *optional) < COORDINATE)
    _require(0.0 <= age <= 1.0 and not (math.isnan(distance) and math.isnan(bearing)))
    measured = None if math.isnan(distance) else distance, None if math.isnan(bearing) else bearing
    sighting = Sighting(None if teammate < 0 else teammate, *measured, (mount_x, mount_y, mount_z))
    sigmas = max(range_sigma, _LEAST_SIGMA), max(bearing_sigma, _LEAST_SIGMA)
    return Look(sighting, sigmas, (x, y, height) if teammate < 0 else None, age)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
