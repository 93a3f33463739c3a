"""A map's image as 8-bit grey levels. Pillow is imported late, because most nodes never read a map."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.inputs import note_input

if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.ImageFile import ImageFile

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")
_SIXTEEN_BITS = 65_535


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


def write_pgm(file: IO[bytes], grey: NDArray[np.uint8]) -> None:
    height, width = grey.shape
    file.write(f"P5\n{width} {height}\n255\n".encode())
    file.write(grey.tobytes())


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
