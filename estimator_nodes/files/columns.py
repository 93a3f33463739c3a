"""The columns that a format needs, and how to recognise them in a user's headings."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from estimator_nodes.errors import InputError
from estimator_nodes.files.text import brief

Units = Mapping[str, Decimal]


def _units(sizes: Mapping[str, str]) -> Units:
    return {name: Decimal(size) for names, size in sizes.items() for name in names.split()}


LENGTH = _units(
    {
        "m metres meters": "1",
        "cm centimetres centimeters": "0.01",
        "mm millimetres millimeters": "0.001",
        "km kilometres kilometers": "1000",
        "ft feet": "0.3048",
    }
)
TIME = _units(
    {"s sec seconds": "1", "ms milliseconds": "1e-3", "us µs microseconds": "1e-6", "ns nanoseconds": "1e-9"}
)
ANGLE = _units({"rad radians": "1", "deg degrees °": str(math.pi / 180)})
NO_UNIT: Units = {}

_BRACKETED_UNIT = re.compile(r"([^\[(]*)[\[(]([^\])]*)[\])]")
_SUFFIXED_UNIT = re.compile(r"(.*)[_ /](\w+)")
# A word that may be a column's unit: not "5 mm", "km/h", "cm-level", "hh:mm", "ns: robot1", or English "us".
_LONE_WORD = re.compile(r"(?<!\d )(?<!\w[-.:])\b(?!us\b)[a-z]+\b(?![-/:])")


@dataclass(frozen=True)
class Column:
    name: str
    units: Units
    aliases: Sequence[str] = ()  # In lower case, without punctuation.
    required: bool = False

    def unit_in(self, heading: str) -> str | None:
        """The unit that a heading such as "X [mm]" gives, "" for none, or None if it is another column's."""
        heading = heading.strip().lower()
        name, unit = heading, ""
        if bracketed := _BRACKETED_UNIT.fullmatch(heading):
            name, unit = bracketed[1], bracketed[2].strip(" -")
        elif (suffixed := _SUFFIXED_UNIT.fullmatch(heading)) and suffixed[2] in self.units:
            name, unit = suffixed[1], suffixed[2]
        return unit if re.sub(r"[\W_]", "", name) in (self.name, *self.aliases) else None

    def other_unit_in(self, remark: str) -> str | None:
        """A unit other than the usual one, if a title such as "Tags (mm)" mentions one."""
        words = _LONE_WORD.findall(remark.lower())
        return next((word for word in words if self.units.get(word, 1) != 1), None)


@dataclass(frozen=True)
class Place:
    """Where a column is in a row, and the size of its unit if the heading states one."""

    index: int
    scale: Decimal | None


def recognised(headings: Sequence[str], columns: Sequence[Column]) -> list[Column]:
    return [c for c in columns if any(c.unit_in(heading) is not None for heading in headings)]


def locate(headings: Sequence[str], columns: Sequence[Column], where: str) -> dict[str, Place]:
    places: dict[str, Place] = {}
    for column in columns:
        units = {i: unit for i, text in enumerate(headings) if (unit := column.unit_in(text)) is not None}
        if len(units) > 1:
            first, second, *_ = (brief(headings[index]) for index in units)
            raise InputError(f"{where}: both {first} and {second} give {column.name}; rename or remove one.")
        if column.required and not units:
            raise InputError(
                f"{where}: {column.name} is not among {brief(list(headings))}; add or rename it."
            )
        for index, unit in units.items():
            if unit and unit not in column.units:
                symbols = [name for name in column.units if len(name) <= 3]
                known = ", ".join([*symbols, "or none"]).removeprefix("or ")
                raise InputError(f"{where}: {brief(headings[index])} has an unknown unit; use {known}.")
            places[column.name] = Place(index, column.units.get(unit))
    return places
