"""The surfaces that scans have shown: points with normals, kept so that the nearest is quick to find."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.laser.scan import Scan

SPACING = 0.06  # m between the points that are kept
REACH = 0.3  # m; nothing further off is found
NOTHING = -1
_PATCH, _WIDEST_GAP = 0.15, 1.0  # m from a return to those that give its normal, and to its next neighbours
_ROUGHEST = 0.025  # m, the standard deviation about a line
_STILL, _PARALLEL = 0.04, 0.95  # m from a known surface, and the cosine between the two normals
_COLUMNS = 5
_SIDE = 64  # buckets each way, which wrap around
_KEYFRAMES = 12  # that a point outlasts its last sighting by


def surfaces_of(scan: Scan) -> Array:
    """Rows of x, y, a normal towards the lidar, which is zero if unknown, and the variance of its angle."""
    return _surfaces(scan.hits, scan.origin)


@kernel
def _surfaces(hits: Array, origin: tuple[float, float]) -> Array:
    rows, count = np.empty((len(hits), _COLUMNS)), 0
    for i in range(len(hits)):
        x, y = hits[i, 0], hits[i, 1]
        if count and (x - rows[count - 1, 0]) ** 2 + (y - rows[count - 1, 1]) ** 2 < SPACING**2:
            continue
        nx, ny, rows[count, 4] = _normal_at(hits, i)
        side = math.copysign(1.0, nx * (origin[0] - x) + ny * (origin[1] - y))
        rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = x, y, side * nx, side * ny
        count += 1
    return rows[:count]


@kernel
def _normal_at(hits: Array, centre: int) -> tuple[float, float, float]:
    """Of the line that best fits the hits around this one."""
    first, last = _patch_end(hits, centre, -1), _patch_end(hits, centre, 1)
    count = last - first + 1
    x = y = xx = xy = yy = 0.0
    for i in range(first, last + 1):
        dx, dy = hits[i, 0] - hits[centre, 0], hits[i, 1] - hits[centre, 1]
        x, y, xx, xy, yy = x + dx, y + dy, xx + dx * dx, xy + dx * dy, yy + dy * dy
    xx, xy, yy = xx - x * x / count, xy - x * y / count, yy - y * y / count
    across = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
    if count < 3 or across > (count - 2) * _ROUGHEST**2 or across >= 0.2 * (xx + yy):
        return 0.0, 0.0, 0.0
    direction = math.atan2(2 * xy, xx - yy) / 2
    return -math.sin(direction), math.cos(direction), across / ((count - 2) * (xx + yy - across))


@kernel
def _patch_end(hits: Array, centre: int, way: int) -> int:
    end, reach = centre, _WIDEST_GAP
    while 0 <= end + way < len(hits):
        dx, dy = hits[end + way, 0] - hits[centre, 0], hits[end + way, 1] - hits[centre, 1]
        if dx * dx + dy * dy > reach**2:
            break
        end, reach = end + way, _PATCH
    return end


@kernel
def placed(surfaces: Array, pose: Triple) -> Array:
    """Surfaces that were seen from this pose, in the frame that the pose is given in."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    rows = surfaces.copy()
    for i in range(len(rows)):
        x, y, nx, ny = surfaces[i, 0], surfaces[i, 1], surfaces[i, 2], surfaces[i, 3]
        rows[i, 0], rows[i, 1] = pose[0] + cos * x - sin * y, pose[1] + sin * x + cos * y
        rows[i, 2], rows[i, 3] = cos * nx - sin * ny, sin * nx + cos * ny
    return rows


class LocalMap(NamedTuple):
    """What the last few keyframes showed. A point stays where it was first seen, which holds drift down."""

    surfaces: Array  # sorted by bucket
    ages: NDArray[np.int32]  # keyframes since each was last seen
    are_still: NDArray[np.bool_]  # whether two keyframes saw it in one place, as they do no one who walks
    starts: NDArray[np.int32]  # each bucket's first row

    def extended(self, surfaces: Array) -> "LocalMap":
        return LocalMap(*_extended(self, surfaces))


EMPTY = LocalMap(
    np.empty((0, _COLUMNS)), np.empty(0, np.int32), np.empty(0, bool), np.zeros(_SIDE**2 + 1, np.int32)
)


@kernel
def nearest(local: LocalMap, x: float, y: float, nx: float, ny: float) -> tuple[int, float]:
    """The row of the nearest point that is not the back of a wall with this normal, and how far it is."""
    rows, best, least = local.surfaces, NOTHING, REACH**2
    column, row = math.floor(x / REACH), math.floor(y / REACH)
    for neighbour in range(9):
        bucket = _bucket(column + neighbour % 3 - 1, row + neighbour // 3 - 1)
        for i in range(local.starts[bucket], local.starts[bucket + 1]):
            square = (rows[i, 0] - x) ** 2 + (rows[i, 1] - y) ** 2
            if square < least and rows[i, 2] * nx + rows[i, 3] * ny >= 0.0:
                best, least = i, square
    return best, math.sqrt(least)


@kernel
def _bucket(column: int, row: int) -> int:
    return (row & _SIDE - 1) * _SIDE + (column & _SIDE - 1)


@kernel
def _extended(
    local: LocalMap, seen: Array
) -> tuple[Array, NDArray[np.int32], NDArray[np.bool_], NDArray[np.int32]]:
    known, rows = len(local.ages), np.concatenate((local.surfaces, seen))
    ages, are_still = np.zeros(len(rows), np.int32), np.zeros(len(rows), np.bool_)
    for i in range(known):
        ages[i], are_still[i] = local.ages[i] + 1, local.are_still[i]
    for i in range(known, len(rows)):
        twin, distance = nearest(local, rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3])
        if twin != NOTHING and _are_one_surface(rows, twin, i):
            are_still[twin] = are_still[i] = True
        if distance < SPACING:
            adds_normal = rows[twin, 2] == rows[twin, 3] == 0.0
            ages[twin], ages[i] = (_KEYFRAMES, 0) if adds_normal else (0, _KEYFRAMES)
    order, starts = _by_bucket(rows, ages)
    kept = np.empty((len(order), _COLUMNS))
    for slot, i in enumerate(order):
        for column in range(_COLUMNS):
            kept[slot, column] = rows[i, column]
    return kept, ages[order], are_still[order], starts


@kernel
def _are_one_surface(rows: Array, one: int, other: int) -> bool:
    nx, ny = rows[one, 2], rows[one, 3]
    gap = nx * (rows[other, 0] - rows[one, 0]) + ny * (rows[other, 1] - rows[one, 1])
    return bool(abs(gap) < _STILL and nx * rows[other, 2] + ny * rows[other, 3] > _PARALLEL)


@kernel
def _by_bucket(rows: Array, ages: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """A counting sort, which leaves out what is too old. Gives the order, and where each bucket starts."""
    buckets, starts = np.empty(len(rows), np.int64), np.zeros(_SIDE**2 + 1, np.int32)
    for i in range(len(rows)):
        buckets[i] = _bucket(math.floor(rows[i, 0] / REACH), math.floor(rows[i, 1] / REACH))
        starts[buckets[i]] += ages[i] < _KEYFRAMES
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    order = np.empty(starts[-1], np.int32)
    for i in range(len(rows)):
        if ages[i] < _KEYFRAMES:
            starts[buckets[i]] -= 1
            order[starts[buckets[i]]] = i
    return order, starts
