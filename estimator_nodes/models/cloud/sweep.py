"""One turn of a lidar, thinned, in the robot's frame."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array, as_vector, kernel
from estimator_nodes.models.cloud.cells import Cells, Rows, planes_at
from estimator_nodes.models.cloud.surfaces import usual_cell, weighed
from estimator_nodes.models.transform import IDENTITY, Transform, Vector
from estimator_nodes.models.vectors import add, cross, times

UPRIGHT = 0.7  # the most that the normal of a wall points up
_PROBES, _PATCH = 600, 4  # points that judge a fit, and the size of the cells that give their normals
_MOST_POINTS = 50_000
_GOLDEN = (math.sqrt(5) - 1) / 2


class Sweep(NamedTuple):
    points: Array  # one for each cell
    probes: Array  # some of those
    normals: Array  # at the probes, or zeros
    is_flat: bool
    cell: float
    lever: float  # m to a typical point
    origin: Vector = IDENTITY.translation  # of the rays
    duration: float = 0.0  # s
    age: float = 0.0  # s by which the points were seen before the sweep's stamp, on average
    blur: float = 0.0  # rad by which the robot may have turned otherwise than was allowed for

    @classmethod
    def of(cls, points: NDArray[Any], is_flat: bool, cell: float = 0.0) -> "Sweep":
        """`points` has rows of x, y and z, at least one and all finite."""
        cell = cell or usual_cell(is_flat)
        rows = Cells.of(weighed(points, (0.0, 0.0, 0.0)), cell, is_flat).points
        rows[:, 3] = 1.0
        probes = sample(thinned := as_vector(rows[:, :3]), _PROBES)
        lever = max(math.sqrt(np.mean(probes**2) * 3), cell)
        return cls(
            thinned,
            probes,
            planes_at(Cells.of(rows, _PATCH * cell, is_flat), probes)[:, :3],
            is_flat,
            cell,
            lever,
        )

    def separation(self, one: Transform, other: Transform) -> float:
        """About how far apart two poses put one of its points."""
        turn = rotation.log(rotation.compose(one.rotation, rotation.invert(other.rotation)))
        return math.dist(one.translation, other.translation) + self.lever * math.hypot(*turn)

    @property
    def is_wall(self) -> NDArray[np.bool_]:
        """For each probe. In 3-D, one with no normal is most often on a far ring on the ground."""
        return np.asarray(self.is_flat | (np.abs(self.normals[:, 2]) < UPRIGHT) & self.normals.any(axis=1))


@kernel
def on_robot(points: Rows, seconds: Array, mount: Array, nearest: float, farthest: float) -> Rows:
    """Rows of x, y, z and the time, for some of the points within range. NaN fails every comparison.

    `points` has three rows in the lidar's frame, `seconds` may be empty, and `mount` is 3 by 4.
    """
    total = points.shape[1]
    kept, count = np.empty((min(total, _MOST_POINTS), 4), np.float32), 0
    for i in range(len(kept)):
        n = _spread(i, len(kept), total)
        x, y, z, time = points[0, n], points[1, n], points[2, n], seconds[n] if len(seconds) else 0.0
        if nearest**2 < x * x + y * y + z * z < farthest**2 and abs(time) < 2.0:
            for axis in range(3):
                kept[count, axis] = (
                    mount[axis, 0] * x + mount[axis, 1] * y + mount[axis, 2] * z + mount[axis, 3]
                )
            kept[count, 3] = time
            count += 1
    return kept[:count]


@kernel
def straightened(points: Rows, velocity: Array, instants: Array, turns: Array) -> Array:
    """Rows of `on_robot`, as seen at time zero. At evenly spaced instants, the robot had these `turns`."""
    moved, pace = np.empty((len(points), 3)), (len(instants) - 1) / max(instants[-1] - instants[0], 1e-9)
    for n in range(len(points)):
        point, time = (float(points[n, 0]), float(points[n, 1]), float(points[n, 2])), points[n, 3]
        share = (time - instants[0]) * pace
        i = min(max(int(share), 0), len(instants) - 2)
        turn = add(
            times(1 + i - share, (turns[i, 0], turns[i, 1], turns[i, 2])),
            times(share - i, (turns[i + 1, 0], turns[i + 1, 1], turns[i + 1, 2])),
        )
        shift = add(times(time, (velocity[0], velocity[1], velocity[2])), cross(turn, point))
        moved[n, 0], moved[n, 1], moved[n, 2] = add(point, add(shift, times(0.5, cross(turn, shift))))
    return moved


@kernel
def sample(points: Array, count: int) -> Array:
    """At most so many, spread evenly."""
    count = min(count, len(points))
    chosen = np.empty((count, 3))
    for i in range(count):
        source = _spread(i, count, len(points))
        for axis in range(3):
            chosen[i, axis] = points[source, axis]
    return chosen


@kernel
def _spread(i: int, count: int, total: int) -> int:
    """The i-th of so many, at no fixed stride, which might fall in step with a lidar's rings."""
    if count == total:
        return i
    jitter = i * _GOLDEN
    return min(int((i + jitter - math.floor(jitter)) * (total / count)), total - 1)
