"""Numbers as people type them, with a decimal point or a decimal comma."""

import re

from estimator_nodes.errors import InputError
from estimator_nodes.files.text import brief

_NUMBER = re.compile(r"[+-]?(\d{1,60}([.,]\d{1,60}|\.)?|[.,]\d{1,60})(e[+-]?\d{1,3})?", re.ASCII | re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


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
