"""The messages that we publish, straight to CDR bytes.

Twists and accelerations are six numbers, linear then angular. Their covariances, and a pose's, are 6 x 6.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator_nodes.core.messages.cdr import Writer, placed
from estimator_nodes.core.messages.wire import POINT_FIELD_TYPES
from estimator_nodes.models.transform import IDENTITY, Quaternion, Transform

if TYPE_CHECKING:
    from estimator_nodes.models.grid import OccupancyGrid

_POINT_FIELD_CODES = {dtype: code for code, dtype in POINT_FIELD_TYPES.items()}
_DOUBLE, _ONE = np.dtype("<f8"), (1).to_bytes(4, "little")
_UNKNOWN = np.zeros((3, 3))
_ABSENT = np.diag([-1.0, 0.0, 0.0])


class DiagnosticEntry(NamedTuple):
    level: int  # 0 OK, 1 WARN, 2 ERROR, 3 STALE
    name: str
    message: str
    values: Mapping[str, str]


def clock(stamp: int) -> bytes:
    return Writer().time(stamp).finish()


def pose(stamp: int, frame: str, transform: Transform, covariance: ArrayLike) -> bytes:
    return placed(b"", stamp, (frame,), transform) + _doubles(covariance)


def odometry(
    stamp: int,
    frame: str,
    child: str,
    transform: Transform,
    covariance: ArrayLike,
    twist: ArrayLike,
    twist_covariance: ArrayLike,
) -> bytes:
    start = placed(b"", stamp, (frame, child), transform)
    return start + _doubles(covariance) + _doubles(twist) + _doubles(twist_covariance)


def _doubles(values: ArrayLike) -> bytes:
    return np.asarray(values, _DOUBLE).tobytes()


def edge(stamp: int, parent: str, child: str, pose: Transform) -> bytes:
    """A TFMessage of one edge."""
    return placed(_ONE, stamp, (parent, child), pose)


def transforms(edges: Sequence[tuple[int, str, str, Transform]]) -> bytes:
    """A TFMessage, from (stamp, parent, child, transform) for each edge."""
    writer = Writer().pack("I", len(edges))
    for stamp, parent, child, transform in edges:
        writer.header(stamp, parent).string(child).pose(transform)
    return writer.finish()


def twist(velocity: ArrayLike) -> bytes:
    return Writer().array(velocity).finish()


def twist_stamped(stamp: int, frame: str, velocity: ArrayLike) -> bytes:
    return Writer().header(stamp, frame).array(velocity).finish()


def twist_with_covariance(stamp: int, frame: str, velocity: ArrayLike, covariance: ArrayLike) -> bytes:
    return Writer().header(stamp, frame).array(velocity).array(covariance).finish()


acceleration = twist_with_covariance  # AccelWithCovarianceStamped has the same layout


def pose_array(stamp: int, frame: str, poses: NDArray[np.float64]) -> bytes:
    """A PoseArray, from rows of x, y and yaw."""
    return Writer().header(stamp, frame).pack("I", len(poses)).array(_spatial(poses, columns=7)).finish()


def particle_cloud(stamp: int, frame: str, poses: NDArray[np.float64], weights: ArrayLike) -> bytes:
    """Nav2's ParticleCloud, from rows of x, y and yaw."""
    particles = _spatial(poses, columns=8)
    particles[:, 7] = weights
    return Writer().header(stamp, frame).pack("I", len(poses)).array(particles).finish()


def _spatial(poses: NDArray[np.float64], columns: int) -> NDArray[np.float64]:
    rows = np.zeros((len(poses), columns))
    rows[:, :2] = poses[:, :2]
    rows[:, 5] = np.sin(poses[:, 2] / 2)
    rows[:, 6] = np.cos(poses[:, 2] / 2)
    return rows


def status(entry: DiagnosticEntry) -> bytes:
    return _write_status(Writer(), entry).finish()


def diagnostics(stamp: int, entries: Sequence[DiagnosticEntry]) -> bytes:
    writer = Writer().header(stamp, "").pack("I", len(entries))
    for entry in entries:
        _write_status(writer, entry)
    return writer.finish()


def _write_status(writer: Writer, entry: DiagnosticEntry) -> Writer:
    writer.pack("B", entry.level).string(entry.name).string(entry.message).string("")  # no hardware id
    writer.pack("I", len(entry.values))
    for key, value in entry.values.items():
        writer.string(key).string(value)
    return writer


def point_cloud(stamp: int, frame: str, fields: Mapping[str, ArrayLike]) -> bytes:
    """A PointCloud2 of one row. Fields keep their types, but for 64-bit integers, which it lacks."""
    columns = {name: np.asarray(values) for name, values in fields.items()}
    codes = {name: column.dtype.str[1:].replace("i8", "i4") for name, column in columns.items()}
    count = max(map(len, columns.values()), default=0)
    points = np.empty(count, [(name, "<" + code) for name, code in codes.items()])
    writer = Writer().header(stamp, frame).pack("III", 1, count, len(columns))
    offset = 0
    for name, column in columns.items():
        points[name] = column
        writer.string(name).pack("IB", offset, _POINT_FIELD_CODES[codes[name]]).pack("I", 1)
        offset += points.dtype[name].itemsize
    writer.pack("?", False).pack("II", points.itemsize, points.nbytes)  # little-endian
    return writer.sequence(np.frombuffer(points.tobytes(), "u1"), "u1").pack("?", False).finish()


def imu(
    stamp: int,
    frame: str,
    orientation: Quaternion | None,
    angular_velocity: ArrayLike,
    linear_acceleration: ArrayLike,
    covariances: Sequence[ArrayLike] = (_UNKNOWN, _UNKNOWN, _UNKNOWN),
) -> bytes:
    """An Imu, with a 3 x 3 covariance for each of its three readings."""
    writer = Writer().header(stamp, frame)
    if orientation is None:
        writer.array(IDENTITY.rotation).array(_ABSENT)
    else:
        writer.array(orientation).array(covariances[0])
    writer.array(angular_velocity).array(covariances[1])
    return writer.array(linear_acceleration).array(covariances[2]).finish()


def magnetic_field(stamp: int, frame: str, field: ArrayLike) -> bytes:
    return Writer().header(stamp, frame).array(field).array(_UNKNOWN).finish()


def distance(stamp: int, frame: str, metres: float, least: float, most: float) -> bytes:
    """A Range, with a narrow beam and no variance."""
    writer = Writer().header(stamp, frame).pack("B", 0)
    return writer.pack("fffff", 0.0, least, most, metres, 0.0).finish()


def fix(stamp: int, frame: str, geodetic: ArrayLike, covariance: ArrayLike, status: int = 0) -> bytes:
    """A NavSatFix, from latitude, longitude and altitude, and a covariance in east, north and up."""
    service, known_covariance = 1, 3
    writer = Writer().header(stamp, frame).pack("b", status).pack("H", service)
    return writer.array(geodetic).array(covariance).pack("B", known_covariance).finish()


def scan(
    stamp: int,
    frame: str,
    ranges: ArrayLike,
    angle_min: float,
    angle_increment: float,
    range_min: float,
    range_max: float,
) -> bytes:
    """A LaserScan taken in an instant, with no intensities."""
    angle_max = angle_min + angle_increment * (np.size(ranges) - 1)
    writer = Writer().header(stamp, frame)
    writer.pack("fffffff", angle_min, angle_max, angle_increment, 0, 0, range_min, range_max)
    return writer.sequence(ranges, "<f4").pack("I", 0).finish()


def grid(stamp: int, frame: str, occupancy: OccupancyGrid) -> bytes:
    height, width = occupancy.cells.shape
    writer = Writer().header(stamp, frame).time(stamp).pack("fII", occupancy.resolution, width, height)
    return writer.pose(Transform.from_planar(*occupancy.origin)).sequence(occupancy.cells, "i1").finish()


def markers(stamp: int, frame: str, ids: Sequence[int], positions: ArrayLike) -> bytes:
    """A MarkerArray, with an orange ball at each row of x, y and z."""
    sphere, add = 2, 0
    writer = Writer().pack("I", len(ids))
    for marker_id, position in zip(ids, np.asarray(positions), strict=True):
        writer.header(stamp, frame).string("landmarks").pack("iii", marker_id, sphere, add)
        writer.array(position).array(IDENTITY.rotation).pack("ddd", 0.2, 0.2, 0.2)
        writer.pack("ffff", 1.0, 0.5, 0.0, 1.0).time(0).pack("?", False)  # colour, lifetime, not locked
        writer.pack("II", 0, 0)  # no points or colours
        writer.string("").header(0, "").string("").pack("II", 0, 0)  # no texture
        writer.string("").string("").string("").pack("I?", 0, False)  # no text or mesh
    return writer.finish()
