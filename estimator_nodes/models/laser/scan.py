"""A lidar scan, seen from above and from the robot's own frame."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator_nodes.filters.compiled import Array, as_vector, kernel
from estimator_nodes.models import poses
from estimator_nodes.models.transform import Transform

_FEWEST_HITS, _ARMS_LENGTH = 10, 0.7  # m


class Scan(NamedTuple):
    origin: tuple[float, float]  # the lidar
    hits: Array  # x and y of each return, in order of angle
    misses: Array  # x and y of the far end of each beam that met nothing
    max_range: float
    phases: Array = np.empty(0)  # when each hit was taken, from -0.5 to 0.5 of the sweep, if that is known

    @classmethod
    def from_ranges(
        cls, ranges: ArrayLike, first: float, step: float, limits: tuple[float, float], mount: Transform
    ) -> "Scan":
        """Beam i points along first + i · step in the lidar's frame. NaN and short ranges are left out."""
        origin = float(mount.translation[0]), float(mount.translation[1])
        lengths = np.array(ranges, np.float64)
        hits, misses, phases = _project(
            lengths, _directions(first, step, len(lengths), mount), limits, origin
        )
        return cls(origin, hits, misses, limits[1], phases)

    @property
    def is_covered(self) -> bool:
        """A handful of hits fit almost anywhere, as do those from a cloth over the lidar."""
        return _count_beyond(self.hits, self.origin, _ARMS_LENGTH) < _FEWEST_HITS

    def straightened(self, travel: Array) -> "Scan":
        """As seen from the middle of a sweep, during which the robot went so far forward, left and round."""
        if not len(self.phases):
            return self
        return Scan(self.origin, _straighten(self.hits, self.phases, travel), *self[2:])

    def thinned(self, count: int) -> "Scan":
        """At most this many hits, evenly spaced, and misses in proportion."""
        if len(self.hits) <= count:
            return self
        misses = _evenly(self.misses, min(count, len(self.misses) * count // len(self.hits)))
        return Scan(self.origin, _evenly(self.hits, count), misses, self.max_range)

    def outline(self, count: int, longest_gap: float = 0.3) -> Array:
        """Hits spaced evenly along the walls. Spaced by angle, most would fall on whatever is nearest."""
        return _outline(self.hits, count, longest_gap)


@lru_cache(maxsize=16)
def _directions(first: float, step: float, count: int, mount: Transform) -> Array:
    """Of each beam, seen from above."""
    angles = first + step * np.arange(count)
    return as_vector(np.column_stack([np.cos(angles), np.sin(angles)]) @ mount.matrix[:2, :2].T)


@kernel
def _project(
    ranges: Array, directions: Array, limits: tuple[float, float], origin: tuple[float, float]
) -> tuple[Array, Array, Array]:
    ends, counts = np.empty((2, len(ranges), 2)), np.zeros(2, np.int64)
    phases = np.empty((2, len(ranges)))
    for beam, reading in enumerate(ranges):
        if not reading > limits[0]:
            continue
        kind, length = int(reading >= limits[1]), min(reading, limits[1])
        for axis in range(2):
            ends[kind, counts[kind], axis] = origin[axis] + length * directions[beam, axis]
        phases[kind, counts[kind]] = (beam + 0.5) / len(ranges) - 0.5
        counts[kind] += 1
    return ends[0, : counts[0]], ends[1, : counts[1]], phases[0, : counts[0]]


@kernel
def _straighten(hits: Array, phases: Array, travel: Array) -> Array:
    moved = np.empty_like(hits)
    for i, phase in enumerate(phases):
        pose = phase * travel[0], phase * travel[1], phase * travel[2]
        moved[i, 0], moved[i, 1], _ = poses.compose(pose, (hits[i, 0], hits[i, 1], 0.0))
    return moved


@kernel
def _count_beyond(hits: Array, origin: tuple[float, float], distance: float) -> int:
    count = 0
    for i in range(len(hits)):
        count += (hits[i, 0] - origin[0]) ** 2 + (hits[i, 1] - origin[1]) ** 2 > distance**2
    return count


@kernel
def _outline(hits: Array, count: int, longest_gap: float) -> Array:
    along = np.zeros(len(hits))
    for i in range(1, len(hits)):
        gap = math.sqrt((hits[i, 0] - hits[i - 1, 0]) ** 2 + (hits[i, 1] - hits[i - 1, 1]) ** 2)
        along[i] = along[i - 1] + min(gap, longest_gap)
    chosen, found, due = np.empty((count, 2)), 0, 0.0
    spacing = max(along[-1] / max(count - 1, 1), 1e-9)
    for i in range(len(hits)):
        if found < count and along[i] >= due:
            chosen[found, 0], chosen[found, 1] = hits[i, 0], hits[i, 1]
            found, due = found + 1, spacing * (math.floor(along[i] / spacing + 1e-9) + 1 - 1e-9)
    return chosen[:found]


@kernel
def _evenly(points: Array, count: int) -> Array:
    chosen = np.empty((count, 2))
    for i in range(count):
        source = (2 * i + 1) * len(points) // (2 * count)
        chosen[i, 0], chosen[i, 1] = points[source, 0], points[source, 1]
    return chosen
