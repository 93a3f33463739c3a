"""A band of a point cloud, seen from above as a planar lidar would see it."""

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, Indices, kernel

_SECTORS = 720


@kernel
def nearest_in_band(
    points: NDArray[np.float32], mount: Array, heights: tuple[float, float], ranges: tuple[float, float]
) -> tuple[Array, Indices]:
    """The nearest point in each direction: its x and y on the robot, and its column in `points` or else -1.

    `points` has rows of x, y and z in the lidar's frame, and `mount` is 3 x 4. NaN fails every comparison.
    """
    least, chosen, hits = np.full(_SECTORS, np.inf), np.full(_SECTORS, -1), np.empty((_SECTORS, 2))
    for i in range(points.shape[1]):
        a, b, c = points[0, i], points[1, i], points[2, i]
        if not heights[0] <= mount[2, 0] * a + mount[2, 1] * b + mount[2, 2] * c + mount[2, 3] <= heights[1]:
            continue
        x = mount[0, 0] * a + mount[0, 1] * b + mount[0, 2] * c
        y = mount[1, 0] * a + mount[1, 1] * b + mount[1, 2] * c
        square = x * x + y * y
        if not ranges[0] ** 2 < square < ranges[1] ** 2:
            continue
        sector = _sector_of(x, y)
        if square < least[sector]:
            least[sector], chosen[sector] = square, i
            hits[sector, 0], hits[sector, 1] = x + mount[0, 3], y + mount[1, 3]
    return hits, chosen


@kernel
def _sector_of(x: float, y: float) -> int:
    """The way round a diamond rises with the angle, at a fraction of an arctangent's cost."""
    rise = y / (abs(x) + abs(y))
    quarters = 1 + rise if x >= 0 else 3 - rise
    return min(int(quarters * _SECTORS / 4), _SECTORS - 1)
