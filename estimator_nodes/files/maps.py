"""Occupancy maps in map_server's format: a YAML description and an image.

Pillow is imported late, because most nodes never read a map.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import yaml
from numpy.typing import NDArray

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.files.inputs import note_input
from estimator_nodes.files.map_description import MapDescription, read_description
from estimator_nodes.models.grid import FREE, FREE_UP_TO, OCCUPIED, OCCUPIED_FROM, UNKNOWN, OccupancyGrid

# The grey levels that map_saver gives cells, and the thresholds that read those back.
_FREE_GREY, _OCCUPIED_GREY, _UNKNOWN_GREY = 254, 0, 205
_FREE_THRESH, _OCCUPIED_THRESH = 0.196, 0.65
if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.ImageFile import ImageFile

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")
_SIXTEEN_BITS = 65_535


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
            height, width = grid.cells.shape
            image_file.write(f"P5\n{width} {height}\n255\n".encode())
            image_file.write(_grey_levels(grid.cells)[::-1].tobytes())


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


class Pixels(NamedTuple):
    """Top row first. `see_through` marks the pixels that are not fully opaque, if there can be any."""

    grey: NDArray[np.uint8]
    see_through: NDArray[np.bool_] | None


def read_image(path: Path, warn: Callable[[str], None]) -> Pixels:
    from PIL import Image, UnidentifiedImageError

    note_input(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's size warning; our own limit is lower.
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > limits.MAP_CELLS or max(image.size) > limits.MAP_SIDE:
                    raise Image.DecompressionBombError
                _warn_of_surplus_bytes(path, image, warn)
                image.verify()  # Decoding alone skips a PNG's checksums.
            with Image.open(path, formats=_FORMATS) as image:
                return _pixels_of(image)
    except Image.DecompressionBombError:
        limit = f"{limits.MAP_CELLS:,} cells, or {limits.MAP_SIDE:,} a side"
        raise InputError(f"{path} is over the limit of {limit}; crop it or use larger cells.") from None
    except UnidentifiedImageError:
        raise InputError(f"{path} is not an image that can be read; save it as PGM or PNG.") from None
    except Exception as error:  # Pillow's decoders report damage with many kinds of exception.
        cause = " ".join(str(error).split())
        raise InputError(f"{path} cannot be decoded ({cause}); save it again as PGM or PNG.") from None


def _pixels_of(image: "Image") -> Pixels:
    if image.mode.startswith(("I", "F")):  # Pillow's own conversion would clip these, not scale them.
        levels = np.asarray(image)
        if image.mode == "F" or levels.min() < 0 or levels.max() > _SIXTEEN_BITS:
            raise ValueError("its pixels have more than 16 bits")
        clear = levels == image.info["transparency"] if "transparency" in image.info else None
        return Pixels((levels >> 8).astype(np.uint8), clear)
    if "A" not in image.getbands() and "transparency" not in image.info:
        return Pixels(np.asarray(image.convert("L")), None)
    with_alpha = image if image.mode in ("LA", "RGBA") else image.convert("RGBA")
    return Pixels(np.asarray(with_alpha.convert("L")), np.asarray(with_alpha.getchannel("A")) < 255)


def _warn_of_surplus_bytes(path: Path, image: "ImageFile", warn: Callable[[str], None]) -> None:
    """A PGM has no checksum, so when its line endings are converted the pixels just slide sideways."""
    decoder, _, start, _ = image.tile[0]
    if (image.format, image.mode, decoder) == ("PPM", "L", "raw"):
        surplus = path.stat().st_size - start - image.width * image.height
        if surplus > 0:
            warn(
                f"{path} is {surplus} bytes longer than its pixels need, so the map may be shifted; "
                "if it was copied as text (CRLF line endings), copy it again as a binary file."
            )
