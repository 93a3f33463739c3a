"""What sweeps are matched to: a map, or the recent sweeps, as planes at several scales."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.models.cloud.cells import Cells, Rows, planes_at
from estimator_nodes.models.transform import Transform

_LEVELS, ROUGH = 4, 2  # each with cells twice as large; and the one that a search looks at
_FADING, _FORGOTTEN = 0.9, 0.1  # of a weight at each keyframe, and the least that is kept


class Surfaces:
    """It never changes. Its points are held in single precision, about an origin among them."""

    def __init__(self, rows: Rows, origin: Array, is_flat: bool, cell: float) -> None:
        self.origin, self.is_flat, self.cell = origin, is_flat, cell
        self.levels: list[Cells] = []
        for level in range(_LEVELS):
            self.levels.append(Cells.of(rows, cell * 2**level, is_flat))
            rows = self.levels[-1].points

    @classmethod
    def of(cls, points: NDArray[Any], is_flat: bool, cell: float = 0.0) -> "Surfaces":
        """`points` has rows of x, y and z, at least one and all finite."""
        origin = np.round(np.median(points[:: len(points) // 99 + 1], axis=0)).astype(float)
        return cls(weighed(points, origin), origin, is_flat, cell or usual_cell(is_flat))

    def extended(self, points: Array) -> "Surfaces":
        """With a keyframe. What is not seen again fades, so that its size stays bounded."""
        coarsest = self.levels[-1].size
        shift = np.round((points[0] - self.origin) / (100 * coarsest)) * 100 * coarsest
        old = self.levels[0].points
        old = old.compress(old[:, 3] > _FORGOTTEN, axis=0)
        old[:, 3] *= _FADING
        if shift.any():
            old[:, :3] -= shift
        origin = self.origin + shift
        return Surfaces(np.concatenate([old, weighed(points, origin)]), origin, self.is_flat, self.cell)

    @property
    def basin(self) -> float:
        """How far a guess may misplace a sweep's points, for a match to succeed."""
        return self.levels[-1].size

    def points(self, level: int = 0) -> Array:
        """One for each cell."""
        return as_vector(self.levels[level].points[:, :3] + self.origin)

    def around(self, middle: Iterable[float], reach: float) -> Array:
        """The points of the level ROUGH that are at most so far from this x and y, each way."""
        x, y, *_ = middle
        xs, points = self._by_x
        strip = points[xs.searchsorted(x - reach) : xs.searchsorted(x + reach)]
        return strip.compress(np.abs(strip[:, 1] - y) < reach, axis=0)

    @cached_property
    def _by_x(self) -> tuple[Array, Array]:
        points = self.points(ROUGH)
        points = points[points[:, 0].argsort()]
        return points[:, 0].copy(), points

    def normals(self, points: Array, level: int) -> Array:
        """Of the plane at each point, or zeros."""
        return planes_at(self.levels[level], points - self.origin)[:, :3]


def usual_cell(is_flat: bool) -> float:
    """The size of the finest cells, in metres."""
    return 0.06 if is_flat else 0.25


def placed(points: Array, pose: Transform) -> Array:
    """Points that were seen from a pose, in the frame that the pose is given in."""
    return as_vector(points @ pose.matrix.T + pose.translation)


def weighed(points: NDArray[Any], origin: Sequence[float] | Array) -> Rows:
    """As `Cells` takes them."""
    rows = np.ones((len(points), 4), np.float32)
    for axis in range(3):
        np.subtract(points[:, axis], origin[axis], out=rows[:, axis], dtype=float, casting="same_kind")
    return rows
