"""One value against its declaration: converted to the declared type, or refused with what it needs."""

import math
import numbers
import typing
from collections.abc import Iterable, Mapping
from typing import Any

from estimator_nodes.core.settings.declare import Parameter, SettingError
from estimator_nodes.files.text import brief

_NEEDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number, such as 0.5, without quotes",
    str: "text, so put it in quotes",
}


def checked(key: str, value: Any, declared: Parameter) -> Any:
    if typing.get_origin(declared.type) is not tuple:
        return _checked_scalar(key, value, declared.type, declared)
    holding = f" ({declared.entries})" if declared.entries else ""
    if not is_list(value):
        raise SettingError(key, f"is {brief(value)}; it needs a list in square brackets{holding}")
    entries = list(value)
    if declared.lengths and len(entries) not in declared.lengths:
        count = "1 entry" if len(entries) == 1 else f"{len(entries)} entries"
        raise SettingError(key, f"has {count}; it needs {either(declared.lengths)}{holding}")
    kind = typing.get_args(declared.type)[0]
    return tuple(_checked_scalar(f"{key}[{i}]", entry, kind, declared) for i, entry in enumerate(entries))


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def either(options: Iterable[Any]) -> str:
    *others, last = map(str, options)
    return f"{', '.join(others)} or {last}" if others else last


def bounds_in_words(declared: Parameter) -> str:
    bounds = {"above": declared.above, "at least": declared.at_least, "at most": declared.at_most}
    return " and ".join(
        f"{words} {bound:.10g}" for words, bound in bounds.items() if bound not in (None, math.inf)
    )


def _checked_scalar(key: str, given: Any, kind: type, declared: Parameter) -> Any:
    value: Any = (
        "y" if given is True and "y" in declared.choices else _converted(given, kind)
    )  # as YAML reads y
    if value is None:
        raise SettingError(key, f"is {brief(given)}; it needs {_NEEDS[kind]}")
    if declared.choices:
        return _chosen(key, value, declared)
    if kind in (int, float):
        _check_bounds(key, value, declared)
    return value


def _converted(value: Any, kind: type) -> Any:
    """The value as a `kind`, where that loses nothing. Otherwise None."""
    if isinstance(value, str | bool):
        return value if isinstance(value, kind) and isinstance(value, bool) == (kind is bool) else None
    if not isinstance(value, numbers.Real):
        return None
    is_exact = {bool: value in (0, 1), int: float(value).is_integer(), float: True, str: False}
    return kind(value) if is_exact[kind] else None


def _chosen(key: str, value: Any, declared: Parameter) -> Any:
    for choice in declared.choices:
        if str(choice).lower() == str(value).lower():
            return choice
    raise SettingError(key, f"is {brief(value)}; it needs {either(map(repr, declared.choices))}")


def _check_bounds(key: str, value: float, declared: Parameter) -> None:
    if not math.isfinite(value) and value not in (declared.default, declared.at_most):
        raise SettingError(key, f"is {value}; it needs a finite number")
    if (
        (declared.above is not None and value <= declared.above)
        or (declared.at_least is not None and value < declared.at_least)
        or (declared.at_most is not None and value > declared.at_most)
    ):
        raise SettingError(
            key, f"is {value}; it must be {bounds_in_words(declared)} {declared.unit}".rstrip()
        )
