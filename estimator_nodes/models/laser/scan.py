"""A lidar scan, seen from above and from the robot's own frame."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, as_vector, kernel
from estimator_nodes.models.transform import Transform


class Scan(NamedTuple):
    origin: tuple[float, float]  # the lidar
    hits: Array  # x and y of each return
    misses: Array  # x and y of the far end of each beam that met nothing
    max_range: float

    @classmethod
    def from_ranges(
        cls, ranges: ArrayLike, first: float, step: float, limits: tuple[float, float], mount: Transform
    ) -> "Scan":
        """Beam i points along first + i · step in the lidar's frame. NaN and short ranges are left out."""
        origin = float(mount.translation[0]), float(mount.translation[1])
        beams = _project(np.array(ranges, np.float64), first, step, limits, _turn_of(mount), origin)
        return cls(origin, *beams, limits[1])

    def thinned(self, count: int) -> "Scan":
        """At most this many hits, evenly spaced, and misses in proportion."""
        if len(self.hits) <= count:
            return self
        misses = _evenly(self.misses, min(count, len(self.misses) * count // len(self.hits)))
        return Scan(self.origin, _evenly(self.hits, count), misses, self.max_range)

    def outline(self, count: int, longest_gap: float = 0.3) -> Array:
        """Hits spaced evenly along the walls. Spaced by angle, most would fall on whatever is nearest."""
        gaps = np.hypot(*np.diff(self.hits, axis=0, prepend=self.hits[:1]).T)
        along = np.minimum(gaps, longest_gap).cumsum()
        return as_vector(self.hits[np.unique(along.searchsorted(np.linspace(0.0, along[-1], count)))])


@lru_cache(maxsize=16)
def _turn_of(mount: Transform) -> Array:
    return mount.matrix


@kernel
def _project(
    ranges: Array,
    first: float,
    step: float,
    limits: tuple[float, float],
    turn: Array,
    origin: tuple[float, float],
) -> tuple[Array, Array]:
    ends, counts = np.empty((2, len(ranges), 2)), np.zeros(2, np.int64)
    for beam, reading in enumerate(ranges):
        if not reading > limits[0]:
            continue
        kind, length, angle = int(reading >= limits[1]), min(reading, limits[1]), first + beam * step
        x, y = length * math.cos(angle), length * math.sin(angle)
        for axis in range(2):
            ends[kind, counts[kind], axis] = origin[axis] + turn[axis, 0] * x + turn[axis, 1] * y
        counts[kind] += 1
    return ends[0, : counts[0]], ends[1, : counts[1]]


@kernel
def _evenly(points: Array, count: int) -> Array:
    chosen = np.empty((count, 2))
    for i in range(count):
        source = (2 * i + 1) * len(points) // (2 * count)
        chosen[i, 0], chosen[i, 1] = points[source, 0], points[source, 1]
    return chosen
