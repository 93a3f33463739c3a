"""The most frequent messages, straight from their CDR bytes: several times faster than `wire.decode`.

Numbers are as they were sent, and unchecked.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.models.transform import Quaternion, Vector

Numbers = tuple[float, ...]

_START = 4  # of the fields, which are aligned from there
_PADDING = 3  # bytes, at most, after the last


def _in_either_order(codes: str) -> tuple[struct.Struct, struct.Struct]:
    """By the second byte of a message."""
    return struct.Struct(">" + codes), struct.Struct("<" + codes)


_COUNT, _HEADER, _IMU, _POSE = map(_in_either_order, ("I", "iII", "37d", "7d"))
_WHERE, _HOW_FAST = map(_in_either_order, ("43d", "42d"))  # a pose and a twist, each with its covariance
_SIZES, _FIELD, _STEPS = map(_in_either_order, ("III", "I B 7x", "? 3x III"))  # of a cloud
_FAN = _in_either_order("7f I")  # of a scan


@dataclass(slots=True)
class Imu:
    stamp: int
    frame: str
    orientation: Quaternion
    orientation_covariance: Numbers
    rate: Vector
    rate_covariance: Numbers
    force: Vector
    force_covariance: Numbers


@dataclass(slots=True)
class Odometry:
    """A pose or a twist that comes alone is read as the half of one."""

    stamp: int
    frame: str
    child: str
    pose: Numbers  # a position, then a quaternion
    pose_covariance: Numbers
    twist: Numbers  # linear, then angular
    twist_covariance: Numbers


@dataclass(slots=True)
class Edge:
    stamp: int
    parent: str
    child: str
    pose: Numbers


@dataclass(slots=True)
class PointCloud:
    stamp: int
    frame: str
    shape: tuple[int, int]  # rows, and points in each
    strides: tuple[int, int]  # bytes in a row, and in a point
    fields: tuple[tuple[str, int, int], ...]  # each one's name, offset and type code
    is_big_endian: bool
    data: memoryview


@dataclass(slots=True)
class Ranges:
    """A LaserScan."""

    stamp: int
    frame: str
    angle_min: float
    angle_max: float
    angle_increment: float
    time_increment: float
    scan_time: float
    range_min: float
    range_max: float
    ranges: NDArray[np.float32]


def directly(data: bytes, message_type: str) -> Any:
    """A decoder that gives this module's classes for the types that it knows, and `wire`'s for the rest."""
    read = READERS.get(message_type)
    if read is None:
        return wire.decode(data, message_type)
    try:
        message, end = read(data)
    except (IndexError, struct.error, UnicodeDecodeError) as error:
        raise wire.malformed(message_type) from error
    if data[0] or not end <= len(data) <= end + _PADDING:
        raise wire.malformed(message_type)
    return message


def _imu(data: bytes) -> tuple[Imu, int]:
    stamp, frame, at = _header(data, _START)
    n, end = _doubles(data, at, _IMU)
    return Imu(stamp, frame, n[:4], n[4:13], n[13:16], n[16:25], n[25:28], n[28:]), end


def _odometry(data: bytes) -> tuple[Odometry, int]:
    stamp, frame, at = _header(data, _START)
    child, at = _string(data, at)
    pose, at = _doubles(data, at, _WHERE)
    twist, end = _doubles(data, at, _HOW_FAST)
    return Odometry(stamp, frame, child, pose[:7], pose[7:], twist[:6], twist[6:]), end


def _pose(data: bytes) -> tuple[Odometry, int]:
    stamp, frame, at = _header(data, _START)
    pose, end = _doubles(data, at, _WHERE)
    return Odometry(stamp, frame, "", pose[:7], pose[7:], (), ()), end


def _twist(data: bytes) -> tuple[Odometry, int]:
    stamp, frame, at = _header(data, _START)
    twist, end = _doubles(data, at, _HOW_FAST)
    return Odometry(stamp, "", frame, (), (), twist[:6], twist[6:]), end


def _transforms(data: bytes) -> tuple[list[Edge], int]:
    (count,), at, edges = _COUNT[data[1]].unpack_from(data, _START), _START + 4, []
    for _ in range(count):
        stamp, parent, at = _header(data, at)
        child, at = _string(data, at)
        pose, at = _doubles(data, at, _POSE)
        edges.append(Edge(stamp, parent, child, pose))
    return edges, at


def _cloud(data: bytes) -> tuple[PointCloud, int]:
    stamp, frame, at = _header(data, _START)
    (height, width, count), at = _words(data, at, _SIZES)
    fields = []
    for _ in range(count):
        name, at = _string(data, at)
        (offset, code), at = _words(data, at, _FIELD)
        fields.append((name, offset, code))
    (is_big_endian, point_step, row_step, size), at = _words(data, at, _STEPS)
    shape, strides, points = (height, width), (row_step, point_step), memoryview(data)[at : at + size]
    end = at + size + 1  # after is_dense
    return PointCloud(stamp, frame, shape, strides, tuple(fields), is_big_endian, points), end


def _ranges(data: bytes) -> tuple[Ranges, int]:
    stamp, frame, at = _header(data, _START)
    n, at = _words(data, at, _FAN)
    (intensities,), end = _words(data, at + 4 * n[7], _COUNT)
    ranges = np.frombuffer(data, "<f4" if data[1] else ">f4", n[7], at)
    return Ranges(stamp, frame, n[0], n[1], n[2], n[3], n[4], n[5], n[6], ranges), end + 4 * intensities


READERS: dict[str, Callable[[bytes], tuple[Any, int]]] = {
    wire.IMU: _imu,
    wire.ODOMETRY: _odometry,
    wire.POSE: _pose,
    wire.TWIST_WITH_COVARIANCE: _twist,
    wire.TF: _transforms,
    wire.POINT_CLOUD: _cloud,
    wire.SCAN: _ranges,
}
"""Each also gives where its message ends."""


def _header(data: bytes, at: int) -> tuple[int, str, int]:
    seconds, nanoseconds, length = _HEADER[data[1]].unpack_from(data, at)
    end = at + 12 + length
    return seconds * SECOND + nanoseconds, str(data[at + 12 : end - 1], "utf-8"), end


def _string(data: bytes, at: int) -> tuple[str, int]:
    start = at + -at % 4 + 4
    end = start + _COUNT[data[1]].unpack_from(data, start - 4)[0]
    return str(data[start : end - 1], "utf-8"), end


def _words(data: bytes, at: int, layouts: tuple[struct.Struct, ...]) -> tuple[tuple[Any, ...], int]:
    start, layout = at + -at % 4, layouts[data[1]]
    return layout.unpack_from(data, start), start + layout.size


def _doubles(data: bytes, at: int, layouts: tuple[struct.Struct, ...]) -> tuple[tuple[Any, ...], int]:
    start, layout = at + (_START - at) % 8, layouts[data[1]]
    return layout.unpack_from(data, start), start + layout.size
