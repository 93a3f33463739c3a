"""Tables of numbers, as programs, spreadsheets and people save them."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.columns import Column, Place, locate
from estimator_nodes.files.layout import SPACES, Layout, Line, find_layout, is_comment, split, trimmed
from estimator_nodes.files.text import NumberReader, read_text

_CONTENT = re.compile(r"[^\s,;|]")
_REMARKS = 100  # lines


@dataclass(slots=True)
class Row:
    """One record. Its numbers come in metres, seconds and radians, whatever unit the heading gave."""

    line: int
    cells: list[str]
    places: dict[str, Place]
    numbers: NumberReader

    def text(self, name: str) -> str:
        place = self.places.get(name)
        return self.cells[place.index] if place and place.index < len(self.cells) else ""

    def exact(self, name: str) -> Decimal:
        value = Decimal(self.numbers.plain(self.text(name), name, self.line))
        scale = self.places[name].scale
        return value if scale is None else value * scale

    def number(self, name: str) -> float:
        value = float(self.exact(name))
        if abs(value) > limits.COORDINATE:
            raise self.error(f"{name} is {value:g}, over the limit of {limits.COORDINATE:g}; check its unit")
        return value

    def error(self, problem: str) -> InputError:
        return self.numbers.error(self.line, problem)


def read_table(
    path: str | Path, columns: Sequence[Column], most_rows: int, headerless: Sequence[str] = ()
) -> Iterator[Row]:
    """The rows under the header. Titles, comments, blank rows and other columns are passed over."""
    source, text = str(path), read_text(path)
    if not _CONTENT.search(text):
        raise InputError(f"{source} is empty; check the path.")
    layout = find_layout(_lines(text, source), columns, headerless, source)
    places = locate(layout.headings, columns, f"{source}, line {layout.header_line}")
    unitless = [each for each in columns if each.name in places and places[each.name].scale is None]
    _check_units(itertools.islice(_remarks(text, source, layout), _REMARKS), unitless, source)
    unit_cells = [i for i, heading in enumerate(layout.headings) if heading.lower() in ("unit", "units")]
    if next(itertools.islice(_lines(text, source, layout.first_line), most_rows, None), None):
        raise InputError(f"{source} is over the limit of {most_rows:,} rows; thin it out or split it.")
    # Spreadsheets separate with semicolons exactly where the comma is the decimal mark.
    numbers = NumberReader(source, commas_are_decimal=layout.separator == ";")
    starts_with_text = all(place.index > 0 for place in places.values())
    for line, cells in _records(_lines(text, source, layout.first_line), layout, numbers, starts_with_text):
        if cells and cells != layout.headings:
            _check_width(line, cells, layout, numbers)
            if unit_cells:
                _check_units(((line, cells[i]) for i in unit_cells if i < len(cells)), unitless, source)
            yield Row(line, cells, places, numbers)
    numbers.finish()


def _lines(text: str, source: str, first: int = 1) -> Iterator[Line]:
    """Each line that holds more than separators, with its number. The text is never copied whole."""
    number, end = 1, 0
    while content := _CONTENT.search(text, end):
        start = text.rfind("\n", 0, content.start()) + 1
        number += text.count("\n", end, start)
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        if end - start > limits.LINE_CHARACTERS:
            limit = f"the limit of {limits.LINE_CHARACTERS:,} characters"
            raise InputError(f"{source}, line {number}: over {limit}; put each row on its own line.")
        if number >= first:
            yield number, text[start:end]


def _remarks(text: str, source: str, layout: Layout) -> Iterator[Line]:
    """The titles and comments above the first row."""
    for number, line in _lines(text, source):
        if number >= layout.first_line and not is_comment(line):
            return
        if number < layout.header_line or (number > layout.header_line and is_comment(line)):
            yield number, line


def _check_units(remarks: Iterator[Line], unitless: Sequence[Column], source: str) -> None:
    """Only a heading sets a unit. To pass over one that is named elsewhere could misread every number."""
    for (number, remark), column in itertools.product(remarks, unitless):
        if unit := column.other_unit_in(remark):
            usual = next(iter(column.units))
            fix = (
                f"give the headings their units, as in `{column.name} [{unit}]` or `{column.name} [{usual}]`"
            )
            raise InputError(f"{source}, line {number}: {column.name} may be in {unit}; {fix}.")


def _records(
    lines: Iterator[Line], layout: Layout, numbers: NumberReader, starts_with_text: bool
) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        if is_comment(line):
            if starts_with_text and line.count(layout.separator) == len(layout.headings) - 1:
                raise numbers.error(number, "this may be a row or a comment; remove the # or the line")
        elif layout.separator == SPACES:
            yield number, split(line, SPACES)
        else:
            # A quoted cell may run over several lines, which the reader then takes from `lines`.
            rest = itertools.chain([line.rstrip(" ")], (following for _, following in lines))
            reader = csv.reader(rest, delimiter=layout.separator, skipinitialspace=True, strict=True)
            try:
                yield number, trimmed(next(reader))
            except csv.Error:
                raise numbers.error(number, "a quote is misplaced or never closed; check them") from None


def _check_width(line: int, cells: list[str], layout: Layout, numbers: NumberReader) -> None:
    """Between spaces a missing cell shifts the rest, so there a short row is wrong too."""
    width = len(layout.headings)
    if len(cells) > width or (len(cells) < width and layout.separator == SPACES):
        commas = ", and no decimal commas" if layout.separator == "," else ""
        raise numbers.error(line, f"{len(cells)} values for {width} columns; give one for each{commas}")
