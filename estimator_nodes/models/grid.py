"""An occupancy grid, and where its cells lie in the world."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

FREE = 0
OCCUPIED = 100
UNKNOWN = -1
FREE_UP_TO, OCCUPIED_FROM = 25, 65  # how map_saver sorts the values between


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """Laid out as nav_msgs/OccupancyGrid: `cells[row, column]`, columns along +x and rows along +y.

    `origin` is the pose (x, y, yaw) of the outer corner of cell [0, 0].
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    @property
    def height(self) -> int:
        return int(self.cells.shape[0])

    def centres_of(self, cells: ArrayLike) -> NDArray[np.float64]:
        """The world (x, y) of the centre of each (column, row)."""
        along_grid = (np.asarray(cells, dtype=np.float64) + 0.5) * self.resolution
        return np.add(along_grid @ self._rotation().T, self.origin[:2], dtype=np.float64)

    def cells_at(self, points: ArrayLike) -> NDArray[np.int64]:
        """The (column, row) under each world (x, y). It may lie off the grid."""
        along_grid = (np.asarray(points, dtype=np.float64) - self.origin[:2]) @ self._rotation()
        return np.floor(along_grid / self.resolution).astype(np.int64)

    def value_at(self, point: ArrayLike) -> int:
        """What lies off the grid is unknown."""
        column, row = self.cells_at(point)
        return (
            int(self.cells[row, column]) if 0 <= column < self.width and 0 <= row < self.height else UNKNOWN
        )

    def moved_to(self, corner: tuple[int, int], cells: NDArray[np.int8]) -> "OccupancyGrid":
        """Other cells on the same lattice, which start at this column and row."""
        x, y = self.centres_of(np.subtract(corner, 0.5)).round(9).tolist()
        return OccupancyGrid(cells, self.resolution, (x, y, self.origin[2]))

    def _rotation(self) -> NDArray[np.float64]:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, -sin], [sin, cos]])
