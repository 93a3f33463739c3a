"""Writes CDR field by field, which is several times faster than building a message to serialize."""

from __future__ import annotations

import struct
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from estimator_nodes.clock import SECOND
from estimator_nodes.models.transform import Transform

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_SIZES = {"?": 1, "b": 1, "B": 1, "H": 2, "i": 4, "I": 4, "f": 4, "d": 8}
_LAST_STAMP = 2**31 * SECOND - 1  # ROS keeps the seconds in an int32
_TIME, _POSE = struct.Struct("<iI"), struct.Struct("<7d")


class Writer:
    """Each method appends its fields and returns the writer, so that a chain reads like the message."""

    __slots__ = ("_body",)

    def __init__(self) -> None:
        self._body = bytearray()

    def finish(self) -> bytes:
        return _LITTLE_ENDIAN + self._body

    def pack(self, codes: str, *values: float) -> Writer:
        """Append numbers by their `struct` codes. Only the first is aligned, so it must be the widest."""
        self._body += bytes(-len(self._body) % _SIZES[codes[0]]) + struct.pack("<" + codes, *values)
        return self

    def array(self, values: ArrayLike, dtype: DTypeLike = "<f8") -> Writer:
        """Append an array whose length the message's definition fixes, or that was written before."""
        array = np.asarray(values, dtype)
        if array.size:
            self._body += bytes(-len(self._body) % array.itemsize) + array.tobytes()
        return self

    def sequence(self, values: ArrayLike, dtype: DTypeLike) -> Writer:
        return self.pack("I", np.size(values)).array(values, dtype)

    def string(self, text: str) -> Writer:
        encoded = text.replace("\0", "").encode(errors="replace") + b"\0"
        self.pack("I", len(encoded))._body += encoded
        return self

    def time(self, stamp: int) -> Writer:
        return self.pack("iI", *divmod(max(-_LAST_STAMP, min(stamp, _LAST_STAMP)), SECOND))

    def header(self, stamp: int, frame: str) -> Writer:
        return self.time(stamp).string(frame)

    def pose(self, transform: Transform) -> Writer:
        """Append a Pose or a Transform, which are laid out alike."""
        return self.pack("ddddddd", *transform.translation, *transform.rotation)


def placed(prefix: bytes, stamp: int, frames: tuple[str, ...], transform: Transform) -> bytes:
    """How the messages of every cycle begin: a header, perhaps a child frame, and a pose."""
    time = _TIME.pack(*divmod(max(-_LAST_STAMP, min(stamp, _LAST_STAMP)), SECOND))
    pose = _POSE.pack(*transform.translation, *transform.rotation)
    return b"".join((_LITTLE_ENDIAN, prefix, time, _names(len(prefix), frames), pose))


@lru_cache(maxsize=64)
def _names(prefix: int, frames: tuple[str, ...]) -> bytes:
    """With the padding that a double needs after them."""
    writer = Writer().array(np.zeros(prefix + _TIME.size), "u1")
    for frame in frames:
        writer.string(frame)
    return writer.pack("d", 0.0).finish()[len(_LITTLE_ENDIAN) + prefix + _TIME.size : -8]
