"""Working out how a table was saved: its separator, its header and where its rows begin."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from estimator_nodes.errors import InputError
from estimator_nodes.files.columns import Column, recognised
from estimator_nodes.files.numbers import is_number

SPACES = " "
COMMENT = "#"
_SEPARATORS = (";", ",", "\t", "|", SPACES)
_LONGEST_PREAMBLE = 1000


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: list[str]
    header_line: int
    first_line: int


def find_layout(
    lines: Iterable[tuple[int, str]], columns: Sequence[Column], headerless: Sequence[str], source: str
) -> Layout:
    """`headerless` names the columns of a file that does not; if it is empty, a header is required."""
    preamble: list[tuple[int, str]] = []
    for _, (number, line) in zip(range(_LONGEST_PREAMBLE), lines, strict=False):
        if not is_comment(line):
            separator, headings = _as_header(line, columns)
            found = recognised(headings, columns)
            if all(column in found for column in columns if column.required):
                return Layout(separator, headings, number, number + 1)
            if row := _as_row(line):
                if layout := _layout_above(number, *row, preamble, columns, headerless):
                    return layout
                break
        preamble.append((number, line))
    names = ", ".join(column.name for column in columns if column.required)
    plain = f", or rows of exactly `{' '.join(headerless)}`" if headerless else ""
    raise InputError(f"{source} has no header; it needs a line naming the columns ({names}, ...){plain}.")


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT)


def trimmed(cells: Iterable[str]) -> list[str]:
    """Without the padding and the empty columns that spreadsheets add."""
    texts = [cell.strip() for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _layout_above(
    first_line: int,
    separator: str,
    width: int,
    preamble: list[tuple[int, str]],
    columns: Sequence[Column],
    headerless: Sequence[str],
) -> Layout | None:
    """The header may be in a comment, or lack a column. Passing over it could swap columns silently."""
    for number, line in reversed(preamble):
        _, headings = _as_header(line.rpartition(":")[2].lstrip(" \t#%"), columns)
        names_columns = len(headings) == width and len(recognised(headings, columns)) >= 2
        if names_columns or (not is_comment(line) and len(_split(line, separator)) == width):
            return Layout(separator, headings, number, first_line)
    return Layout(separator, list(headerless), first_line, first_line) if width == len(headerless) else None


def _as_header(line: str, columns: Sequence[Column]) -> tuple[str, list[str]]:
    """The separator that reveals the most columns, and the headings that it gives."""
    line = re.sub(r"(?<=\w) (?=[\[(])", "", line)  # "x [m]" is one heading, even between spaces.
    splits = ((separator, _split(line, separator)) for separator in _SEPARATORS)
    return max(splits, key=lambda split: len(recognised(split[1], columns)))


def _as_row(line: str) -> tuple[str, int] | None:
    """The separator and the number of cells, if the line is mostly numbers."""
    for separator in (";", "|", SPACES, ","):
        cells = _split(line, separator)
        if sum(map(is_number, cells)) > max(2, len(cells) / 2):
            return separator, len(cells)
    return None


def split_at_spaces(line: str) -> list[str]:
    return [cell.strip('"') for cell in line.split()]


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return split_at_spaces(line)
    return trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
