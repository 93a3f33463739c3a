"""How far each cell of a map is from the nearest wall, in one byte a cell."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.grid import FREE, FREE_UP_TO, OCCUPIED_FROM, OccupancyGrid

Levels = NDArray[np.uint8]

REACH = 1.0  # m; greater distances are not told apart
FAR = 255
DISTANCES = np.linspace(0.0, REACH, FAR + 1)
"""The distance that each level stands for."""

_WIDEST = 180  # cells; two such squares still add up within 16 bits


class DistanceField(NamedTuple):
    """Its levels have a border of one FAR cell, which stands for everything off the map."""

    levels: Levels
    resolution: float
    corner: Triple  # the pose of the border's outer corner

    @classmethod
    def of(cls, grid: OccupancyGrid) -> "DistanceField":
        radius = min(math.ceil(REACH / grid.resolution), _WIDEST)
        distances = grid.resolution * np.sqrt(np.arange(radius**2 + 1))
        level_of_square = np.minimum(np.round(distances * FAR / REACH), FAR).astype(np.uint8)
        level_of_square[-1] = FAR
        levels = np.full((grid.height + 2, grid.width + 2), radius, np.uint8)
        _mark_faces(np.ascontiguousarray(grid.cells), levels)
        _spread_along_columns(levels)
        _spread_along_rows(levels, radius, level_of_square)
        levels[[0, -1]] = levels[:, [0, -1]] = FAR
        x, y = grid.centres_of((-1.5, -1.5)).tolist()
        return cls(levels, float(grid.resolution), (x, y, float(grid.origin[2])))


@kernel
def _mark_faces(cells: NDArray[np.int8], steps: Levels) -> None:
    """A lidar sees only a wall's face. Its depth would draw the returns in, and the robot after them."""
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            if cells[row, column] >= OCCUPIED_FROM and not _is_buried(cells, row, column):
                steps[row + 1, column + 1] = 0


@kernel
def _is_buried(cells: NDArray[np.int8], row: int, column: int) -> bool:
    """Amid other walls' cells, or behind one that borders on free space."""
    free_beside = free_beyond = walls_beside = 0
    for i in range(max(row - 2, 0), min(row + 3, cells.shape[0])):
        for j in range(max(column - 2, 0), min(column + 3, cells.shape[1])):
            is_free = FREE <= cells[i, j] <= FREE_UP_TO
            if abs(i - row) < 2 and abs(j - column) < 2:
                free_beside, walls_beside = (
                    free_beside + is_free,
                    walls_beside + (cells[i, j] >= OCCUPIED_FROM),
                )
            elif is_free:
                free_beyond += (
                    cells[row + int((i - row) / 2), column + int((j - column) / 2)] >= OCCUPIED_FROM
                )
    return not free_beside and (free_beyond > 0 or walls_beside == 9)


@kernel
def _spread_along_columns(steps: Levels) -> None:
    """The first half of a separable distance transform: cells to the nearest wall in the same column."""
    for row in range(1, len(steps)):
        _relax(steps[row], steps[row - 1])
    for row in range(len(steps) - 2, -1, -1):
        _relax(steps[row], steps[row + 1])


@kernel
def _relax(row: Levels, neighbour: Levels) -> None:
    for i in range(len(row)):
        row[i] = min(row[i], np.uint8(neighbour[i] + 1))


@kernel
def _spread_along_rows(steps: Levels, radius: int, level_of_square: Levels) -> None:
    """The second half, by brute force: with so small a radius, that suits vector instructions best."""
    width = steps.shape[1]
    squares, least = np.full(width + 2 * radius, radius**2, np.uint16), np.empty(width, np.uint16)
    for row in steps:
        for i in range(width):
            squares[radius + i] = least[i] = np.uint16(row[i]) ** 2
        for shift in range(-radius, radius + 1):
            shifted, extra = squares[radius + shift :], np.uint16(shift**2)
            for i in range(width):
                least[i] = min(least[i], np.uint16(shifted[i] + extra))
        for i in range(width):
            row[i] = level_of_square[least[i]]


@kernel
def frame_on(field: DistanceField, pose: Array) -> tuple[float, float, float, float]:
    """A pose's column and row, and the cells along each for one metre ahead of it."""
    x, y, yaw = field.corner
    dx, dy, scale = pose[0] - x, pose[1] - y, 1 / field.resolution
    if yaw != 0.0:
        dx, dy = math.cos(yaw) * dx + math.sin(yaw) * dy, math.cos(yaw) * dy - math.sin(yaw) * dx
    heading = np.float32(pose[2] - yaw)  # precise enough, and its sine costs a third
    return scale * dx, scale * dy, scale * math.cos(heading), scale * math.sin(heading)


@kernel
def cell_of(frame: tuple[float, float, float, float], x: float, y: float) -> tuple[float, float]:
    """The column and row of a point that is given in the robot's frame."""
    column, row, cos, sin = frame
    return column + cos * x - sin * y, row + sin * x + cos * y


@kernel
def level_at(levels: Levels, column: float, row: float) -> int:
    height, width = levels.shape
    return int(levels[int(row), int(column)]) if 0 <= column < width and 0 <= row < height else FAR


@kernel
def clearance(field: DistanceField, level: int) -> float:
    """How many cells a ray can go from anywhere in a cell of this level, and meet no wall."""
    return level * min(REACH / field.resolution, _WIDEST) / FAR - 1.0


@kernel
def free_share(field: DistanceField, start: tuple[float, float], end: tuple[float, float]) -> float:
    """How much of the way from one cell to another lies before the first wall.

    The ray leaps ahead by each cell's distance from the walls, which is called sphere tracing.
    """
    dx, dy = end[0] - start[0], end[1] - start[1]
    length = math.hypot(dx, dy)
    # Nothing lies beyond the map's far corner, however long the ray.
    limit = min(length, math.hypot(start[0], start[1]) + field.levels.shape[0] + field.levels.shape[1], 1e5)
    travelled = 0.0
    while travelled < limit:
        share = travelled / length
        level = level_at(field.levels, start[0] + share * dx, start[1] + share * dy)
        if level == 0:
            return share
        travelled += max(clearance(field, level), 0.5)
    return 1.0
