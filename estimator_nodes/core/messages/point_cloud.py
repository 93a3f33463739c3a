"""The fields of a PointCloud2, as columns."""

import struct
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages.decode import PointCloud
from estimator_nodes.core.messages.wire import POINT_FIELD_TYPES
from estimator_nodes.errors import UnusableMessage

LONGEST_SWEEP = 0.5  # s
_TIME_FIELDS = ("time", "t", "timestamp", "time_stamp", "offset_time")
_TIME_UNITS = (1.0, 1e-3, 1e-6, 1e-9)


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


def points_of(cloud: PointCloud, kind: type[np.floating[Any]] = np.float32) -> NDArray[Any]:
    """Three rows, of x, y and z."""
    axes = [column for name in "xyz" if (column := column_of(cloud, name)) is not None]
    if len(axes) < 3:
        names = ", ".join(name for name, _, _ in cloud.fields[:20]) or "none"
        raise UnusableMessage(
            "no fields", f"a cloud needs the fields x, y and z, but has {names}; fix its driver."
        )
    with np.errstate(all="ignore"):
        return np.stack(axes, dtype=kind, casting="unsafe").reshape(3, -1)


def timed_points_of(cloud: PointCloud) -> tuple[NDArray[np.float32], NDArray[np.float64] | None]:
    """With the seconds after the stamp at which each was seen, if the cloud tells."""
    points, columns = points_of(cloud), (column_of(cloud, name) for name in _TIME_FIELDS)
    counts = next((each.ravel() for each in columns if each is not None), None)
    if counts is None or not (has_time := np.isfinite(counts)).any():
        return points, None
    points[0, ~has_time] = np.nan  # there is no telling where such a point was seen from
    # Points that met nothing often carry no true time.
    is_real = np.isfinite(points[0]) & (points[0] != 0)
    return points, _times_of(counts, counts[is_real], cloud.stamp) if is_real.any() else None


def _times_of(counts: NDArray[Any], real: NDArray[Any], stamp: int) -> NDArray[np.float64] | None:
    """Drivers differ in the field's name, its unit, and where it counts from."""
    first, last = float(real.min()), float(real.max())
    unit = next((each for each in _TIME_UNITS if 0 < each * (last - first) <= LONGEST_SWEEP), None)
    if unit is None:
        return None
    start = next((each for each in (0.0, seconds(stamp)) if abs(unit * first - each) < 1.0), unit * first)
    with np.errstate(all="ignore"):
        return unit * counts.astype(np.float64) - start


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
