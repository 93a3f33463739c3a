"""How a parameter is declared: as a field of a frozen dataclass, made by `parameter`, `group` or `family`.

A settings class may define `check(self)`, which raises `SettingError`, for rules that span its fields.
Its `corrections(self)` gives a key and a problem for each value that is replaced, rather than refused.
`only` lists the variants (kinds of filter) that honour a field; left empty, all of them do.
"""

import dataclasses
import functools
import types
import typing
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from estimator_nodes.errors import InputError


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
