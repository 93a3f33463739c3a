"""Working out how a table was saved: its separator, its header and where its rows begin."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from estimator_nodes.errors import InputError
from estimator_nodes.files.columns import Column, recognised
from estimator_nodes.files.text import is_number

SPACES = " "
Line = tuple[int, str]

_SEPARATORS = (";", ",", "\t", "|", SPACES)
_HEAD_CHARACTERS = 100_000
# A spreadsheet's failed cells (#N/A, #DIV/0!, #NAME?) are data, and must be refused as such.
_COMMENT = re.compile(r'[ \t"]*#(?!N/A|[A-Z/0]+[!?])')


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: list[str]
    header_line: int
    first_line: int


def find_layout(
    lines: Iterable[Line], columns: Sequence[Column], headerless: Sequence[str], source: str
) -> Layout:
    """`headerless` names the columns of a file that does not; if it is empty, a header is required."""
    head = list(_head_of(lines))
    names = ", ".join(column.name for column in columns if column.required)
    fix = f"add a line above the rows that names the columns ({names}, ...)"
    for index, ((number, line), following) in enumerate(itertools.pairwise([*head, (0, "")])):
        # A title may mention every column too, and then the real header comes next.
        if _is_header(line, columns) and not _is_header(following[1], columns):
            return _with_units(Layout(*_as_header(line, columns), number, number + 1), following, columns)
        if row := _as_row(line):
            separator, width = row
            if header := _header_among(head[:index], separator, width, columns):
                return Layout(separator, header[1], header[0], number)
            if width == len(headerless):
                _check_order(head[:index], columns, headerless, source)
                return Layout(separator, list(headerless), number, number)
            plain = f", or give exactly `{' '.join(headerless)}`" if headerless else ""
            raise InputError(f"{source}, line {number}: {width} values and no header; {fix}{plain}.")
    raise InputError(f"{source} has no header; {fix}.")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def trimmed(cells: Iterable[str]) -> list[str]:
    """Without the padding and the empty columns that spreadsheets add."""
    texts = [cell.strip() for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in line.split()]
    return trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))


def _head_of(lines: Iterable[Line]) -> Iterator[Line]:
    """Only the start is searched, so that a long file of some other kind is refused quickly."""
    room = _HEAD_CHARACTERS
    for number, line in lines:
        yield number, line
        if (room := room - len(line)) < 0:
            return


def _is_header(line: str, columns: Sequence[Column]) -> bool:
    found = [] if is_comment(line) else recognised(_as_header(line, columns)[1], columns)
    return all(column in found for column in columns if column.required)


def _with_units(layout: Layout, following: Line, columns: Sequence[Column]) -> Layout:
    """A row of units below the header is part of it."""
    cells = [cell.strip("[]()") for cell in split(following[1], layout.separator)]
    names_a_unit = any(cell.lower() in column.units for cell in cells for column in columns)
    if not names_a_unit or any(map(is_number, cells)) or is_comment(following[1]):
        return layout
    pairs = itertools.zip_longest(layout.headings, cells, fillvalue="")
    headings = [f"{heading} [{unit}]" if unit else heading for heading, unit in pairs]
    return Layout(layout.separator, headings, layout.header_line, following[0] + 1)


def _header_among(
    preamble: list[Line], separator: str, width: int, columns: Sequence[Column]
) -> tuple[int, list[str]] | None:
    """The header may be in a comment, or lack a column. Passing over it could swap columns silently."""
    for number, line in reversed(preamble):
        _, headings = _as_header(line.rpartition(":")[2].lstrip(" \t#%"), columns)
        known = len(recognised(headings, columns))
        names_columns = len(headings) == width and known >= min(width - 1, 4)
        may_be_prose = is_comment(line) and (separator == SPACES or not known)
        if names_columns or (not may_be_prose and len(split(line, separator)) == width):
            return number, headings
    return None


def _check_order(
    preamble: list[Line], columns: Sequence[Column], assumed: Sequence[str], source: str
) -> None:
    """A comment may list the columns among other words, as in "poses as t x y z qw qx qy qz, at 100 Hz"."""
    for number, line in preamble:
        named = _longest_list_in(line, columns)
        expected = [name for name in assumed if name in named]
        if len(expected) > 3 and [name for name in named if name in assumed] != expected:
            fix = "leave only the columns' names on that line"
            raise InputError(f"{source}, line {number}: the order is not `{' '.join(assumed)}`; {fix}.")


def _longest_list_in(line: str, columns: Sequence[Column]) -> list[str]:
    """The columns that a line names one after another, with no other word between but their units."""
    units = {unit for column in columns for unit in column.units}
    words = [word for word in re.findall(r"\w+", line.lower()) if word not in units]
    runs = itertools.groupby((recognised([word], columns) for word in words), key=bool)
    lists = [list(dict.fromkeys(found[0].name for found in run)) for is_named, run in runs if is_named]
    return max(lists, key=len, default=[])


def _as_header(line: str, columns: Sequence[Column]) -> tuple[str, list[str]]:
    """The separator that reveals the most columns, and the headings that it gives."""
    line = re.sub(r"(?<=\w) (?=[\[(])", "", line)  # "x [m]" is one heading, even between spaces.
    splits = ((separator, split(line, separator)) for separator in _SEPARATORS)
    return max(splits, key=lambda candidate: len(recognised(candidate[1], columns)))


def _as_row(line: str) -> tuple[str, int] | None:
    """The separator and the number of cells, if the line is mostly numbers."""
    for separator in () if is_comment(line) else (";", "|", SPACES, ","):
        cells = split(line, separator)
        if sum(map(is_number, cells)) > max(2, len(cells) / 2):
            return separator, len(cells)
    return None
