"""Occupancy maps in map_server's format: a YAML description and an image."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml
from numpy.typing import NDArray

from estimator_nodes.errors import InputError
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.files.images import read_image, write_pgm
from estimator_nodes.files.map_description import MapDescription, read_description
from estimator_nodes.models.grid import FREE, FREE_UP_TO, OCCUPIED, OCCUPIED_FROM, UNKNOWN, OccupancyGrid

# The grey levels that map_saver gives cells, and the thresholds that read those back.
_FREE_GREY, _OCCUPIED_GREY, _UNKNOWN_GREY = 254, 0, 205
_FREE_THRESH, _OCCUPIED_THRESH = 0.196, 0.65


def read_map(path: str | Path, warn: Callable[[str], None]) -> OccupancyGrid:
    """The grid that map_server would publish for this YAML file."""
    description = read_description(Path(path), warn)
    grey, see_through = read_image(description.image, warn)
    value_of_grey = _cell_values(description)
    cells = value_of_grey[grey]
    if see_through is not None and description.mode != "raw":
        cells[see_through] = UNKNOWN
    if description.mode == "trinary" and value_of_grey[_UNKNOWN_GREY] == FREE:
        count = np.count_nonzero((grey == _UNKNOWN_GREY) & (cells == FREE))
        if count:
            warn(
                f"{path}: free_thresh {description.free_thresh:g} makes {count} grey cells free, though "
                f"they were saved as unknown; free_thresh: {_FREE_THRESH} keeps them unknown."
            )
    return OccupancyGrid(np.ascontiguousarray(cells[::-1]), description.resolution, description.origin)


def write_map(path: str | Path, grid: OccupancyGrid, overwrite: bool = False) -> None:
    """Write the YAML file `path`, and a trinary PGM image of the same name beside it."""
    path = Path(path)
    image = image_path(path)
    description = {
        "image": image.name,
        "mode": "trinary",
        "resolution": float(grid.resolution),
        "origin": [float(part) for part in grid.origin],
        "negate": 0,
        "occupied_thresh": _OCCUPIED_THRESH,
        "free_thresh": _FREE_THRESH,
    }
    # The description is written first and lands last, so a full disk leaves neither file.
    with atomic_write(path, overwrite=overwrite) as file:
        yaml.safe_dump(description, file, sort_keys=False, default_flow_style=None, allow_unicode=True)
        file.flush()
        with atomic_write(image, "wb", overwrite) as image_file:
            write_pgm(image_file, _grey_levels(grid.cells)[::-1])


def image_path(path: Path) -> Path:
    """Where `write_map` puts the image of a YAML file."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path} cannot name a map; end it in .yaml.")
    return path.with_suffix(".pgm")


def _cell_values(description: MapDescription) -> NDArray[np.int8]:
    """The cell value of each of the 256 grey levels."""
    grey = np.arange(256)
    if description.mode == "raw":
        return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)
    occupancy = (grey if description.negate else 255 - grey) / 255
    free, occupied = description.free_thresh, description.occupied_thresh
    values = np.full(256, UNKNOWN, dtype=np.int8)
    if description.mode == "scale":
        between = (free < occupancy) & (occupancy < occupied)
        values[between] = np.floor(OCCUPIED * (occupancy[between] - free) / (occupied - free) + 0.5)
    values[occupancy >= occupied] = OCCUPIED
    values[occupancy <= free] = FREE
    return values


def _grey_levels(cells: NDArray[np.int8]) -> NDArray[np.uint8]:
    grey = np.full(cells.shape, _UNKNOWN_GREY, dtype=np.uint8)
    grey[(cells >= FREE) & (cells <= FREE_UP_TO)] = _FREE_GREY
    grey[(cells >= OCCUPIED_FROM) & (cells <= OCCUPIED)] = _OCCUPIED_GREY
    return grey
