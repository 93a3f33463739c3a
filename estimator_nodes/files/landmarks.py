"""Landmark maps: an id, x, y and perhaps z for each, as a table or as YAML."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.files.columns import LENGTH, NO_UNIT, Column, locate
from estimator_nodes.files.tables import Row, read_table
from estimator_nodes.files.text import NumberReader, brief, is_number
from estimator_nodes.files.yaml_tree import Items, Node, Pairs, read_yaml, text_of
from estimator_nodes.models.landmarks import LandmarkMap

_COLUMNS = (
    Column("id", NO_UNIT, ("landmark", "landmarkid", "tagid", "markerid"), required=True),
    Column("x", LENGTH, required=True),
    Column("y", LENGTH, required=True),
    Column("z", LENGTH),
)
_LARGEST_ID = 2**31 - 1
_YAML_LAYOUT = "write only `landmarks:` and below it one `- {id: 1, x: 2.0, y: 3.0}` for each"


def read_landmarks(path: str | Path) -> LandmarkMap:
    """A file named .yaml or .yml is YAML, and any other a table. z is NaN where the file gives none."""
    rows = _yaml_rows(path) if _is_yaml(path) else read_table(path, _COLUMNS, limits.LANDMARKS)
    line_of_id: dict[int, int] = {}
    positions = []
    for row in rows:
        identity = _id_of(row)
        if identity in line_of_id:
            raise row.error(f"id {identity} is also on line {line_of_id[identity]}; give each its own id")
        line_of_id[identity] = row.line
        has_height = row.text("z").lower() not in ("", "nan", ".nan", "null", "~")
        positions.append((row.number("x"), row.number("y"), row.number("z") if has_height else math.nan))
    if not positions:
        raise InputError(f"{path} holds no landmarks; add an id, x and y for each.")
    return LandmarkMap(list(line_of_id), np.array(positions))


def write_landmarks(path: str | Path, landmarks: LandmarkMap, overwrite: bool = False) -> None:
    names = ["id", "x", "y", "z"] if landmarks.has_heights else ["id", "x", "y"]
    with atomic_write(path, overwrite=overwrite) as file:
        file.write("landmarks:\n" if _is_yaml(path) else ",".join(names) + "\n")
        for identity, position in zip(landmarks.ids, landmarks.positions.tolist(), strict=True):
            cells = [str(identity), *("" if math.isnan(value) else repr(value) for value in position)]
            pairs = (f"{name}: {cell}" for name, cell in zip(names, cells, strict=False) if cell)
            line = f"  - {{{', '.join(pairs)}}}" if _is_yaml(path) else ",".join(cells[: len(names)])
            file.write(line + "\n")


def _is_yaml(path: str | Path) -> bool:
    return str(path).lower().endswith((".yaml", ".yml"))


def _id_of(row: Row) -> int:
    if is_number(row.text("id")) and 0 <= (value := row.exact("id")) <= _LARGEST_ID and value == int(value):
        return int(value)
    raise row.error(f"id is {brief(row.text('id'))}; it needs a whole number from 0 to {_LARGEST_ID}")


def _yaml_rows(path: str | Path) -> Iterator[Row]:
    numbers = NumberReader(str(path))
    entries = _entries(read_yaml(path), numbers)
    if len(entries) > limits.LANDMARKS:
        raise InputError(f"{path} is over the limit of {limits.LANDMARKS:,} landmarks; split it.")
    places_of = {}
    for entry in entries:
        if not isinstance(entry, Pairs):
            raise numbers.error(entry.line, f"this is not a landmark; {_YAML_LAYOUT}")
        keys = tuple(key.text for key, _ in entry.pairs)
        if any(key[:1].isdigit() for key in keys):  # {x: 1,5} is x: 1 and a key named 5.
            raise numbers.error(entry.line, "a comma splits a number in two; write decimal points")
        if keys not in places_of:
            places_of[keys] = locate(keys, _COLUMNS, f"{path}, line {entry.line}")
        cells = [text_of(value) for _, value in entry.pairs]
        yield Row(entry.line, cells, places_of[keys], numbers)
    numbers.finish()


def _entries(root: Node, numbers: NumberReader) -> list[Node]:
    if isinstance(root, Items):
        return root.items
    if not isinstance(root, Pairs):
        raise numbers.error(root.line, f"this is not a list of landmarks; {_YAML_LAYOUT}")
    entries = []
    for key, value in root.pairs:
        # Any other key, such as `units`, might change what the numbers mean.
        if key.text.lower() != "landmarks" or not isinstance(value, Items):
            raise numbers.error(key.line, f"{brief(key.text)} is not a list of landmarks; {_YAML_LAYOUT}")
        entries += value.items
    return entries
