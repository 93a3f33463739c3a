"""Text as people save it: in any encoding and line ending, with a decimal point or a decimal comma."""

import codecs
import difflib
import re
import reprlib
from collections.abc import Iterable
from pathlib import Path

from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.inputs import note_input

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_NUMBER = re.compile(r"[+-]?(\d{1,60}([.,]\d{1,60}|\.)?|[.,]\d{1,60})(e[+-]?\d{1,3})?", re.ASCII | re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_text(path: str | Path, largest: int = limits.TABLE_BYTES) -> str:
    """The file's text, with "\\n" ending each line.

    A legacy code page cannot be told from its bytes, so its letters become `UNREADABLE`. That is harmless
    in a comment, and readers refuse it in a value.
    """
    data = _read_bytes(Path(path), largest)
    text = data.decode(_encoding_of(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; check the path, or save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def brief(value: object) -> str:
    """A user's value as a message quotes it: short, and on one line."""
    shortener = reprlib.Repr()
    shortener.maxstring, shortener.maxlist = 60, 12
    return shortener.repr(value)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown name: the nearest known one, or just a full stop."""
    nearest = difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0.7)
    return f"; did you mean {nearest[0]}?" if nearest else "."


def _read_bytes(path: Path, largest: int) -> bytes:
    try:
        with note_input(path).open("rb") as file:
            # A pipe or a device reports no size, so the read is bounded too.
            if path.stat().st_size <= largest and len(data := file.read(largest + 1)) <= largest:
                return data
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path.") from None
    raise InputError(
        f"{path} is over the limit of {largest // limits.MEGABYTE} MB; check the path, or shorten the file."
    )


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _ENCODING_OF_MARK.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(_with_plain_minus(text)) is not None


class NumberReader:
    """Reads the numbers of one file. They must agree on the decimal mark, or one is a thousands separator."""

    def __init__(self, source: str, commas_are_decimal: bool = False) -> None:
        self.source = source
        self._commas_are_decimal = commas_are_decimal
        self._first_with: dict[str, tuple[int, str]] = {}

    def plain(self, text: str, name: str, line: int) -> str:
        """The number in the form that `float` and `Decimal` read."""
        number = _with_plain_minus(text)
        if not _NUMBER.fullmatch(number):
            found = f"is {brief(text)}" if text else "is missing"
            raise self.error(line, f"{name} {found}; write a plain number, such as 1234.5")
        if "," in number:
            self._note_mark(",", text, line)
            self._commas_are_decimal = self._commas_are_decimal or not _THOUSANDS.fullmatch(number)
            return number.replace(",", ".")
        if "." in number:
            self._note_mark(".", text, line)
        return number

    def finish(self) -> None:
        """Call after the last number: only then is it known whether anything settled what 1,234 means."""
        if "," in self._first_with and not self._commas_are_decimal:
            line, text = self._first_with[","]
            meanings = f"{text.replace(',', '.')} or {text.replace(',', '')}"
            raise self.error(line, f"{brief(text)} may mean {meanings}; write one of those")

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {line}: {problem}.")

    def _note_mark(self, mark: str, text: str, line: int) -> None:
        self._first_with.setdefault(mark, (line, text))
        if len(self._first_with) > 1:
            other_line, other = next(iter(self._first_with.values()))
            raise self.error(
                line,
                f"{brief(text)} and {brief(other)} on line {other_line} use different decimal marks; "
                "use one throughout, and no thousands separators",
            )


def _with_plain_minus(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-")
