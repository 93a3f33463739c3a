"""What unquoted text means in a ROS parameter file. ROS follows C here, not YAML."""

import math
import re
import sys

Value = bool | int | float | str

_BOOLS = {
    spelling: truth
    for truth, words in {True: ("y", "yes", "true", "on"), False: ("n", "no", "false", "off")}.items()
    for word in words
    for spelling in (word, word.capitalize(), word.upper())
}
_FLAGS = re.ASCII | re.IGNORECASE
_INTEGERS = {
    16: re.compile(r"[+-]?0x[\da-f]+", _FLAGS),
    8: re.compile(r"[+-]?0[0-7]{0,400}", _FLAGS),
    10: re.compile(r"[+-]?[1-9]\d{0,18}", _FLAGS),
}
_DECIMAL = re.compile(r"[+-]?(?P<digits>\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", _FLAGS)
_HEXADECIMAL = re.compile(r"[+-]?0x(?P<digits>[\da-f]+(\.[\da-f]*)?|\.[\da-f]+)(p[+-]?\d+)?", _FLAGS)
_C_NON_FINITE = re.compile(r"[+-]?(inf|infinity|nan(\(\w*\))?)", _FLAGS)
_YAML_NON_FINITE = re.compile(r"[+-]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")


def meaning_of(text: str) -> Value:
    for reading in (_BOOLS.get, _integer, _double):
        if (value := reading(text)) is not None:
            return value
    return text


def _integer(text: str) -> int | None:
    """As strtoll: 0x10 is 16 and 010 is 8."""
    for base, pattern in _INTEGERS.items():
        if pattern.fullmatch(text) and -(2**63) <= (value := int(text, base)) < 2**63:
            return value
    return None


def _double(text: str) -> float | None:
    """As strtod, which fails on a number too large or too small for a double."""
    if _C_NON_FINITE.fullmatch(text) or _YAML_NON_FINITE.fullmatch(text):
        return float(text.replace(".", "").partition("(")[0])
    match = _DECIMAL.fullmatch(text) or _HEXADECIMAL.fullmatch(text)
    if match is None:
        return None
    try:
        value = float(text) if match.re is _DECIMAL else float.fromhex(text)
    except OverflowError:
        return None
    is_zero = not match["digits"].strip("0.")
    return value if is_zero or sys.float_info.min <= abs(value) < math.inf else None
