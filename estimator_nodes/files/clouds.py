"""Point clouds in PCD and PLY files. The libraries that read them are slow to import, and seldom needed."""

import re
import warnings
from io import BufferedReader, BytesIO
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.files.inputs import note_input

_HEADER = 1 << 16  # bytes
_COUNT = re.compile(rb"^(?:POINTS|element\s+vertex)\s+(\d{1,30})\s", re.MULTILINE)
# PCL writes one, and trimesh fails on it.
_EMPTY_ELEMENT = re.compile(rb"element \w+ 0\s+(?=element|end_header)")
_LARGEST_SINGLE = 1e4  # m; beyond it, single precision loses millimetres
_FIX = "save it again as PCD or PLY, with the fields x, y and z"


def is_cloud(path: str | Path) -> bool:
    return Path(path).suffix.lower() in (".pcd", ".ply")


def read_cloud(path: str | Path) -> NDArray[Any]:
    """Rows of x, y and z, at least one. Points that are not finite are left out."""
    path = note_input(Path(path))
    try:
        if not path.is_file():
            raise InputError(f"{path} is {'no file' if path.exists() else 'missing'}; check the map's path.")
        with path.open("rb") as file:
            _check_size(path, header := file.read(_HEADER))
            file.seek(0)
            points = _parse(path, file, is_ply=header.startswith(b"ply"))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check its permissions.") from error
    if not len(points := usable(points)):
        raise InputError(f"{path} holds no point with finite coordinates; {_FIX}.")
    return points


def usable(points: NDArray[Any]) -> NDArray[Any]:
    """NaN fails both comparisons."""
    is_usable = ((points > -limits.COORDINATE) & (points < limits.COORDINATE)).all(axis=1)
    return points if is_usable.all() else points[is_usable]


def write_cloud(path: str | Path, points: NDArray[Any], overwrite: bool = False) -> None:
    """Binary, and in single precision, as PCL's point types are, unless the coordinates are too large."""
    size, count = 4 if np.abs(points).max() < _LARGEST_SINGLE else 8, len(points)
    if Path(path).suffix.lower() == ".ply":
        fields = [f"property {'float' if size == 4 else 'double'} {axis}" for axis in "xyz"]
        header = ["ply", "format binary_little_endian 1.0", f"element vertex {count}", *fields, "end_header"]
    else:
        header = ["VERSION 0.7", "FIELDS x y z", f"SIZE {size} {size} {size}", "TYPE F F F", "COUNT 1 1 1"]
        header += [f"WIDTH {count}", "HEIGHT 1", "VIEWPOINT 0 0 0 1 0 0 0", f"POINTS {count}", "DATA binary"]
    with atomic_write(path, "wb", overwrite) as file:
        file.write("\n".join([*header, ""]).encode())
        file.write(np.ascontiguousarray(points, f"<f{size}").data)


def _check_size(path: Path, header: bytes) -> None:
    """Before a library sets memory aside for what the header claims."""
    if not (found := _COUNT.search(header)):
        raise InputError(f"{path} has no header of a point cloud; {_FIX}.")
    count, size = int(found[1]), path.stat().st_size
    repeats = re.search(rb"^COUNT((?: +\d{1,30})+)", header, re.MULTILINE)
    values = sum(map(int, repeats[1].split())) if repeats else 3
    if count > limits.CLOUD_POINTS or size > limits.CLOUD_BYTES or values > limits.CLOUD_FIELDS:
        raise InputError(
            f"{path} holds {count} points of {values} values in {size // limits.MEGABYTE} MB, and the "
            f"limits are {limits.CLOUD_POINTS}, {limits.CLOUD_FIELDS} and "
            f"{limits.CLOUD_BYTES // limits.MEGABYTE}; thin it to one x, y and z in every 0.1 m."
        )


def _parse(path: Path, file: BufferedReader, is_ply: bool) -> NDArray[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            points, promised = _read_ply(file) if is_ply else _read_pcd(file)
    except Exception as error:  # a damaged file fails in many ways
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"{path} is damaged or lacks a field ({cause}); {_FIX}.") from error
    if len(points) < promised:
        raise InputError(f"{path} ends after {len(points)} of its {promised} points; copy it again.")
    return points


def _read_pcd(file: BufferedReader) -> tuple[NDArray[Any], int]:
    from pypcd4.pypcd4 import Encoding, MetaData, PointCloud

    header = [*takewhile(lambda line: not line.startswith("DATA"), lines := (line.decode() for line in file))]
    file.seek(sum(len(line.encode()) for line in header))
    described = MetaData.parse_header([line.strip() for line in (*header, next(lines))])
    if described.data == Encoding.ASCII:  # the library takes only single spaces
        columns = [(described.build_dtype().names or ()).index(axis) for axis in "xyz"]
        return np.loadtxt(file, usecols=columns, ndmin=2), described.points
    file.seek(0)
    fields = PointCloud.from_fileobj(file).pc_data
    return np.column_stack([fields[axis] for axis in "xyz"]), described.points


def _read_ply(file: BufferedReader) -> tuple[NDArray[Any], int]:
    from trimesh.exchange.ply import load_ply

    if _EMPTY_ELEMENT.search(header := file.peek(_HEADER).partition(b"end_header")[0] + b"end_header"):
        file.seek(len(header))
        file = BufferedReader(BytesIO(_EMPTY_ELEMENT.sub(b"", header) + file.read()))
    mesh = load_ply(file, fix_texture=False, skip_materials=True)
    return mesh.get("vertices", np.empty((0, 3))), mesh["metadata"]["_ply_raw"]["vertex"]["length"]
