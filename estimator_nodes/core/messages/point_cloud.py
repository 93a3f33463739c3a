"""The fields of a PointCloud2, as columns."""

import struct
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.core.messages.decode import PointCloud
from estimator_nodes.core.messages.wire import POINT_FIELD_TYPES
from estimator_nodes.errors import UnusableMessage


def read_columns(cloud: PointCloud, wanted: tuple[str, ...]) -> dict[str, tuple[float, ...]]:
    """Those of the wanted fields that the cloud has. It has at least one point, and not very many."""
    (height, width), (row_step, point_step) = cloud.shape, cloud.strides
    row_step = max(row_step, width * point_step)  # some publishers leave it zero
    try:
        names, layout = _layout(cloud.fields, wanted, cloud.is_big_endian)
        points = [
            layout.unpack_from(cloud.data, row * row_step + column * point_step)
            for row in range(height)
            for column in range(width)
        ]
    except (KeyError, struct.error) as error:
        raise _mismatch() from error
    if layout.size > point_step:
        raise _mismatch()
    return dict(zip(names, zip(*points, strict=True), strict=True))


def column_of(cloud: PointCloud, name: str) -> NDArray[Any] | None:
    """One field of however many points, by row and column. It is a view of the message, and no copy."""
    offset, code = next(((offset, code) for field, offset, code in cloud.fields if field == name), (0, None))
    if code is None:
        return None
    (height, width), (row_step, point_step) = cloud.shape, cloud.strides
    try:
        kind = np.dtype(POINT_FIELD_TYPES[code]).newbyteorder(">" if cloud.is_big_endian else "<")
        if not height * width:
            return np.empty((0, 0), kind)
        if offset + kind.itemsize > point_step or height * width * point_step > len(cloud.data):
            raise _mismatch()
        return np.ndarray(
            cloud.shape, kind, cloud.data, offset, (max(row_step, width * point_step), point_step)
        )
    except (KeyError, TypeError, ValueError) as error:
        raise _mismatch() from error


@lru_cache(maxsize=16)
def _layout(
    fields: tuple[tuple[str, int, int], ...], wanted: tuple[str, ...], big_endian: bool
) -> tuple[list[str], struct.Struct]:
    kept = sorted((offset, name, code) for name, offset, code in fields if name in wanted)
    codes = ">" if big_endian else "<"
    for offset, _, code in kept:  # fields that overlap make a gap below zero, which `struct` refuses
        codes += f"{offset - struct.calcsize(codes)}x{np.dtype(POINT_FIELD_TYPES[code]).char}"
    return [name for _, name, _ in kept], struct.Struct(codes)


def _mismatch() -> UnusableMessage:
    return UnusableMessage(
        "malformed", "a point cloud's fields and sizes do not match its data; fix its publisher."
    )
