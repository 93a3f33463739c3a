"""How a parameter is declared and checked. It is a field of a frozen dataclass.

`parameter`, `group` or `family` makes the field.
A settings class may define `check(self)`, which raises `SettingError`, for rules that span its fields.
Its `corrections(self)` gives a key and a problem for each value that is replaced, rather than refused.
`only` lists the variants (kinds of filter) that honour a field; left empty, all of them do.
"""

import dataclasses
import functools
import math
import numbers
import types
import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from estimator_nodes.errors import InputError
from estimator_nodes.files.text import brief

_NEEDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number, such as 0.5, without quotes",
    str: "text, so put it in quotes",
}


class SettingError(InputError):
    """`key` is the parameter's name within its class, and `problem` ends the sentence that it starts."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key} {problem}")
        self.key = key
        self.problem = problem


@dataclass(frozen=True)
class Input:
    """A member of a family. `odom0: wheels` has the name "odom0" and the topic "wheels"."""

    name: str = ""
    topic: str = ""

    @property
    def is_first(self) -> bool:
        return self.name.endswith("0") and not self.name[-2].isdigit()


@dataclass(frozen=True)
class Parameter:
    default: Any
    help: str
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None  # Infinity is refused unless this or the default is infinite.
    choices: Sequence[Any] = ()
    lengths: Sequence[int] = ()
    entries: str = ""  # What a list holds, in order.
    aliases: Sequence[str] = ()
    name: str | None = None  # Where it differs from the field's.
    dynamic: bool = False  # May change while the node runs.
    only: Sequence[str] = ()
    ignored: str = ""  # Why it has no effect.
    usual: float | None = None  # What an unset noise is likely to be, and where tuning starts it.
    type: Any = None  # Filled in from the field's annotation, without its `| None`.


@dataclass(frozen=True)
class Group:
    settings: type
    prefix: str | None
    only: Sequence[str]


@dataclass(frozen=True)
class Family:
    settings: type[Input]
    stem: str
    only: Sequence[str]


Declared = Parameter | Group | Family


def parameter(default: Any, help: str, **details: Any) -> Any:
    """A bool, int, float, str or tuple of one of them; None means not given. See `Parameter` for details."""
    return dataclasses.field(default=default, metadata={"declared": Parameter(default, help, **details)})


def group(settings: type, *, prefix: str | None = None, only: Sequence[str] = ()) -> Any:
    """Nested settings. Their names start with `prefix`, by default the field's name and a dot."""
    return dataclasses.field(default_factory=settings, metadata={"declared": Group(settings, prefix, only)})


def family(settings: type[Input], stem: str, *, only: Sequence[str] = ()) -> Any:
    """A tuple of numbered inputs: `odom0` gives a topic, and `odom0_config` sets that member's `config`."""
    return dataclasses.field(default=(), metadata={"declared": Family(settings, stem, only)})


@functools.cache
def declared_in(settings: type) -> tuple[tuple[str, str, Declared], ...]:
    """Each declared field as (attribute, its part of a parameter's name, declaration)."""
    annotations = typing.get_type_hints(settings)
    found: list[tuple[str, str, Declared]] = []
    for field in dataclasses.fields(settings):
        match field.metadata.get("declared"):
            case Parameter() as declared:
                typed = dataclasses.replace(declared, type=_without_none(annotations[field.name]))
                found.append((field.name, declared.name or field.name, typed))
            case Group(prefix=prefix) as nested:
                found.append((field.name, f"{field.name}." if prefix is None else prefix, nested))
            case Family() as numbered:
                found.append((field.name, numbered.stem, numbered))
    return tuple(found)


def honours(variant: str, declared: Declared) -> bool:
    return not variant or not declared.only or variant in declared.only


def _without_none(annotation: Any) -> Any:
    if isinstance(annotation, types.UnionType):
        (annotation,) = (member for member in typing.get_args(annotation) if member is not types.NoneType)
    return annotation


def checked(key: str, value: Any, declared: Parameter) -> Any:
    """The value as the declared type, or else a refusal that says what it needs."""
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
