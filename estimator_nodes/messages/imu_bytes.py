"""Imu messages straight from their CDR bytes. They are the most frequent, and this is five times faster."""

import struct
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.messages import wire
from estimator_nodes.models.transform import Quaternion, Vector

# By the second byte of a message, which gives the byte order.
_HEADERS = struct.Struct(">4xiII"), struct.Struct("<4xiII")
_BODIES = struct.Struct(">37d"), struct.Struct("<37d")
_FRAME = 16  # where its name starts


class Imu(NamedTuple):
    stamp: int
    frame: str
    orientation: Quaternion  # as it was sent, of any length
    orientation_covariance: tuple[float, ...]
    rate: Vector
    rate_covariance: tuple[float, ...]
    force: Vector
    force_covariance: tuple[float, ...]


def decode_imu(data: bytes, message_type: str) -> Imu:
    try:
        seconds, nanoseconds, length = _HEADERS[data[1]].unpack_from(data)
        frame, end = str(data[_FRAME : _FRAME + length - 1], "utf-8"), _FRAME + length
        n = _BODIES[data[1]].unpack_from(data, end + (4 - end) % 8)  # aligned from the fifth byte
    except (IndexError, struct.error, UnicodeDecodeError) as error:
        raise wire.malformed(message_type) from error
    return Imu(seconds * SECOND + nanoseconds, frame, n[:4], n[4:13], n[13:16], n[16:25], n[25:28], n[28:])
