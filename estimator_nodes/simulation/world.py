"""Flat worlds of walls and landmarks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimator_nodes.models.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from estimator_nodes.models.landmarks import LandmarkMap
from estimator_nodes.simulation.route import Point, Route

Polygon = Sequence[Point]
_MARGIN = 10  # cells around the outer wall


@dataclass(frozen=True)
class World:
    outline: Polygon
    route: Route  # for robots that bring none of their own
    obstacles: Sequence[Polygon] = ()
    landmarks: Mapping[int, Point] = field(default_factory=dict)
    height: float = 3.0  # of the ceiling, up to which all walls reach

    @cached_property
    def walls(self) -> NDArray[np.float64]:
        """Rows of x and y at one end, then at the other."""
        polygons = [np.array(polygon, dtype=float) for polygon in (self.outline, *self.obstacles)]
        return np.vstack([np.hstack([corners, np.roll(corners, -1, axis=0)]) for corners in polygons])

    def landmark_map(self) -> LandmarkMap:
        positions = np.array([(x, y, np.nan) for x, y in self.landmarks.values()]).reshape(-1, 3)
        return LandmarkMap(list(self.landmarks), positions)

    def grid(self, resolution: float = 0.05) -> OccupancyGrid:
        """The map that a perfect survey would give. Walls at round coordinates run through cell centres."""
        low, high = np.min(self.outline, axis=0), np.max(self.outline, axis=0)
        width, height = np.round((high - low) / resolution).astype(int) + 2 * _MARGIN + 1
        left, bottom = (low - (_MARGIN + 0.5) * resolution).tolist()
        grid = OccupancyGrid(np.full((height, width), UNKNOWN, np.int8), resolution, (left, bottom, 0.0))
        xs = left + (np.arange(width) + 0.5) * resolution
        ys = bottom + (np.arange(height) + 0.5) * resolution
        grid.cells[self._inside(xs, ys[:, None])] = FREE
        for start, end in self.walls.reshape(-1, 2, 2):
            samples = int(4 * np.linalg.norm(end - start) / resolution) + 2
            columns, rows = grid.cells_at(np.linspace(start, end, samples)).T
            grid.cells[rows, columns] = OCCUPIED
        return grid

    def cloud(self, spacing: float = 0.1) -> NDArray[np.float64]:
        """The same survey in 3-D: points on the walls, the floor and the ceiling."""
        grid = self.grid(spacing)
        floor = grid.centres_of(np.argwhere(grid.cells == FREE)[:, ::-1])
        ends = self.walls.reshape(-1, 2, 2)
        feet = np.vstack([np.linspace(a, b, round(math.dist(a, b) / spacing) + 1) for a, b in ends])
        layers = [
            (floor, 0.0),
            (floor, self.height),
            *((feet, z) for z in np.arange(0, self.height, spacing)),
        ]
        return np.vstack([np.column_stack([layer, np.full(len(layer), z)]) for layer, z in layers])

    def cast(
        self, origin: ArrayLike, dx: NDArray[np.float64], dy: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """How many times each direction (dx, dy) fits before the first wall: infinitely, if there is none."""
        x0, y0, x1, y1 = self.walls.T[:, :, None] - np.tile(np.reshape(origin, (2, 1, -1)), (2, 1, 1))
        crossing = dx * (y1 - y0) - dy * (x1 - x0)
        with np.errstate(divide="ignore", invalid="ignore"):  # a ray parallel to a wall misses it
            along_ray = (x0 * y1 - y0 * x1) / crossing
            along_wall = (x0 * dy - y0 * dx) / crossing
        hit = (along_ray > 0) & (abs(along_wall - 0.5) <= 0.5 + 1e-9)
        return np.asarray(np.where(hit, along_ray, np.inf).min(axis=0))

    def _inside(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Floor is where an odd number of walls lie to the right."""
        inside = np.zeros((y.size, x.size), dtype=bool)
        for x0, y0, x1, y1 in self.walls:
            if y0 != y1:
                inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        return inside


def box(left: float, bottom: float, right: float, top: float) -> Polygon:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def hall() -> World:
    """16 x 11 m, with 12 landmarks and no two places alike. The 35 m route starts at the origin."""
    outline = [(-3, -2), (4, -2), (4, -3), (8, -3), (8, -2), (13, -2), (13, 6), (11, 8), (-3, 8)]
    obstacles = [box(1, 2, 3, 4), box(5, 1.5, 8.5, 2), [(7, 5), (9, 6.5), (6.5, 7)], box(-3, 3, -2.2, 3.6)]
    route = Route([(-1, 0), (11, 0), (11, 3.5), (5, 3.5), (5, 6), (-1, 6)])
    along_walls = [(-2.5, -1.5), (2, -1.5), (6, -2.5), (9.5, -1.5), (12.5, 1), (12, 5.5), (8, 7.5), (3, 7.5)]
    landmarks = [*along_walls, (-2.5, 6.5), (-2.5, 2), (3.5, 2.5), (8.5, 2.4)]
    return World(outline, route, obstacles, dict(enumerate(landmarks, start=1)))


def l_shaped_room() -> World:
    """Two wings, 10 and 8 m long. The route starts at the origin."""
    outline = [(-2, -1), (8, -1), (8, 2.5), (2, 2.5), (2, 7), (-2, 7)]
    route = Route([(-0.5, 0), (7, 0), (7, 1.5), (1, 1.5), (1, 6), (-0.5, 6)], radius=0.5)
    return World(outline, route, landmarks={1: (-1.5, -0.5), 2: (7.5, 2), 3: (3, -0.8), 4: (-1.5, 6.5)})


def corridor(length: float = 60.0) -> World:
    """Bare and 2 m wide. The route starts at the origin, 2 m from one end, and runs there and back."""
    return World(box(-2, -0.6, length - 2, 1.4), Route(box(-0.4, 0, length - 3.6, 0.8), radius=0.4))
