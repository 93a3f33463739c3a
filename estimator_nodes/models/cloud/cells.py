"""A cloud thinned to one point in each cell of a hash grid, and the plane through those around a cell."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, Indices, kernel
from estimator_nodes.filters.rotation import Triple

Rows = NDArray[np.float32]

_KEPT_PLANES = 1 << 15
_MOST_MET = 8  # cells on one ray
_FEWEST = (
    8  # cells in 3-D; fewer may be one ring of a lidar, bent round a corner into a plane that is not there
)
_NARROWEST = 0.3  # cells; points that spread less across their line give no plane


class Cells(NamedTuple):
    """Planes are fitted when first asked for, so neither time nor memory goes to what no sweep comes near."""

    size: float
    is_flat: bool
    points: Rows  # x, y and z of each cell's centroid, and its weight
    keys: Indices  # of the same cells
    slots: NDArray[np.int32]  # the hash table: a row of those, plus one
    plane_keys: Indices
    planes: Rows  # a unit normal, its product with any point of the plane, and the variance along it

    @classmethod
    def of(cls, points: Rows, size: float, is_flat: bool) -> "Cells":
        """`points` has rows of x, y, z and a weight."""
        slots = np.zeros(1 << (3 * len(points) // 2).bit_length(), np.int32)
        centroids, keys = np.zeros(points.shape, np.float32), np.empty(len(points), np.int64)
        count = _gather(points, size, centroids, keys, slots)
        kept = np.full(_KEPT_PLANES, -1), np.empty((_KEPT_PLANES, 5), np.float32)
        return cls(size, is_flat, centroids[:count], keys[:count], slots, *kept)


def planes_at(cells: Cells, points: Array) -> Array:
    found = np.zeros((len(points), 5))
    found[:, 4] = math.inf
    find_planes(cells, points, found)
    return found


@kernel
def _index(x: float, y: float, z: float, size: float) -> tuple[int, int, int]:
    scale = 1 / size
    return math.floor(x * scale), math.floor(y * scale), math.floor(z * scale)


@kernel
def _key(i: int, j: int, k: int) -> int:
    """It repeats after two million cells."""
    return (i & 0x1FFFFF) << 42 | (j & 0x1FFFFF) << 21 | k & 0x1FFFFF


@kernel
def _hash(key: int) -> int:
    return (key ^ key >> 29) * 0x2545F4914F6CDD1D >> 32


@kernel
def _slot(key: int, keys: Indices, slots: NDArray[np.int32]) -> int:
    """The one that holds the key, or else the empty one that would."""
    slot = _hash(key) & len(slots) - 1
    while slots[slot] and keys[slots[slot] - 1] != key:
        slot = slot + 1 & len(slots) - 1
    return slot


@kernel
def _gather(points: Rows, size: float, centroids: Rows, keys: Indices, slots: NDArray[np.int32]) -> int:
    count = 0
    for n in range(len(points)):
        i, j, k = _index(points[n, 0], points[n, 1], points[n, 2], size)
        key = _key(i, j, k)
        slot = _slot(key, keys, slots)
        if not slots[slot]:
            keys[count], slots[slot] = key, count + 1
            count += 1
        row = slots[slot] - 1
        centroids[row, 3] += points[n, 3]
        share = points[n, 3] / centroids[row, 3]
        for axis in range(3):
            centroids[row, axis] += share * (points[n, axis] - centroids[row, axis])
    return count


@kernel
def on_the_way(cells: Cells, start: Triple, ends: Array, margin: float) -> Array:
    """Where rays pass through cells that hold something, but not within `margin` of either end.

    Each row has x, y, z and the ray's number.
    """
    met, count = np.empty((_MOST_MET * len(ends), 4)), 0
    for n in range(len(ends)):
        dx, dy, dz = ends[n, 0] - start[0], ends[n, 1] - start[1], ends[n, 2] - start[2]
        length, way, most = math.sqrt(dx * dx + dy * dy + dz * dz), margin, count + _MOST_MET
        while way < length - margin and count < most:
            x, y, z = start[0] + way / length * dx, start[1] + way / length * dy, start[2] + way / length * dz
            i, j, k = _index(x, y, z, cells.size)
            if cells.slots[_slot(_key(i, j, k), cells.keys, cells.slots)]:
                met[count, 0], met[count, 1], met[count, 2], met[count, 3] = x, y, z, n
                count += 1
            way += cells.size
    return met[:count]


@kernel
def find_planes(cells: Cells, points: Array, found: Array) -> None:
    """Fill each row of `found` that has no plane yet, which an infinite variance shows, if there is one."""
    size, plane_keys, planes, around = cells.size, cells.plane_keys, cells.planes, np.empty((27, 4))
    for n in range(len(points)):
        if found[n, 4] < math.inf:
            continue
        i, j, k = _index(points[n, 0], points[n, 1], points[n, 2], size)
        key = _key(i, j, k)
        kept = _hash(key) & len(plane_keys) - 1
        if plane_keys[kept] != key:
            count = _collect(cells, i, j, k, around)
            plane_keys[kept] = key
            for column, value in enumerate(_plane_through(around, count, size, cells.is_flat)):
                planes[kept, column] = value
        for column in range(5):
            found[n, column] = planes[kept, column]


@kernel
def _collect(cells: Cells, i: int, j: int, k: int, around: Array) -> int:
    """The points of a cell and of its neighbours, and how many they are."""
    count, centroids, keys, slots = 0, cells.points, cells.keys, cells.slots
    for c in range(k, k + 1) if cells.is_flat else range(k - 1, k + 2):
        for b in range(j - 1, j + 2):
            for a in range(i - 1, i + 2):
                row = slots[_slot(_key(a, b, c), keys, slots)]
                if row:
                    for column in range(4):
                        around[count, column] = centroids[row - 1, column]
                    count += 1
    return count


@kernel
def _plane_through(
    points: Array, count: int, size: float, is_flat: bool
) -> tuple[float, float, float, float, float]:
    """In the plane, each point stands for an upright line."""
    if count < (3 if is_flat else _FEWEST):
        return 0.0, 0.0, 0.0, 0.0, math.inf
    total = x = y = z = xx = xy = xz = yy = yz = zz = 0.0
    for n in range(count):
        a, b, c, w = points[n, 0], points[n, 1], points[n, 2], points[n, 3]
        total, x, y, z = total + w, x + w * a, y + w * b, z + w * c
    x, y, z = x / total, y / total, z / total
    for n in range(count):
        a, b, c, w = points[n, 0] - x, points[n, 1] - y, points[n, 2] - z, points[n, 3] / total
        xx, yy, zz = xx + w * a * a, yy + w * b * b, zz + w * c * c
        xy, xz, yz = xy + w * a * b, xz + w * a * c, yz + w * b * c
    (nx, ny, nz), least, middle = _thinnest(xx, xy, xz, yy, yz, 4 * size**2 if is_flat else zz)
    if not middle > (_NARROWEST * size) ** 2:
        return 0.0, 0.0, 0.0, 0.0, math.inf
    return nx, ny, nz, nx * x + ny * y + nz * z, least


@kernel
def _thinnest(
    xx: float, xy: float, xz: float, yy: float, yz: float, zz: float
) -> tuple[Triple, float, float]:
    """A covariance's least eigenvector, by powers of its adjugate, and its two least eigenvalues."""
    a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    d, e, f = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
    x, y, z = (a, b, c) if a > max(d, f) else (b, d, e) if d > f else (c, e, f)
    for _ in range(3):
        x, y, z = a * x + b * y + c * z, b * x + d * y + e * z, c * x + e * y + f * z
    scale = 1 / math.sqrt(x * x + y * y + z * z)
    x, y, z = x * scale, y * scale, z * scale
    least = xx * x * x + yy * y * y + zz * z * z + 2 * (xy * x * y + xz * x * z + yz * y * z)
    rest = xx + yy + zz - least
    product = a + d + f - least * rest
    return (x, y, z), max(least, 0.0), rest / 2 - math.sqrt(max(rest * rest / 4 - product, 0.0))
