"""The page of parameters, from their declarations."""

import inspect
import itertools
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from estimator_nodes.assembly.imu_filter import ImuFilterSettings
from estimator_nodes.assembly.programs import NAVSAT, program_of
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.core.settings.declare import (
    Family,
    Group,
    Parameter,
    bounds_in_words,
    declared_in,
    either,
)
from estimator_nodes.core.settings.parameter_files import value_text
from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings
from estimator_nodes.simulation.parameters import SimulatorSettings, TourSettings

PAGE = Path(__file__).resolve().parents[2] / "docs" / "parameters.md"

_INTRODUCTION = """\
# Parameters

<!-- Written by `python -m estimator_nodes.reference`. Edit the declarations, not this page. -->

Set these in a ROS parameter file ([how it is read](files.md#parameter-files)) or with `-p NAME:=VALUE`.
An integer is accepted for a double, and 0 or 1 for a bool. `N` in a name counts from 0, without gaps.
A parameter is read once, at start-up, unless it is marked *dynamic*.
"""
_NODES = (
    EstimatorSettings,
    MappingSettings,
    program_of(NAVSAT).settings,
    ImuFilterSettings,
    SimulatorSettings,
    TourSettings,
)
_TABLE_HEAD = "| Name | Type | Default | Meaning |\n|---|---|---|---|"
_TYPE_NAMES = {bool: "bool", int: "integer", float: "double", str: "string"}


def page(roots: Sequence[type] = _NODES) -> str:
    """A chapter for each root, by default each node's settings, and a section for each class within it."""
    chapters = (_sections(root, "##", prefix="", only=()) for root in roots)
    return "\n".join([_INTRODUCTION, *itertools.chain.from_iterable(chapters)])


def _sections(settings: type, level: str, prefix: str, only: Sequence[str], topic: str = "") -> Iterator[str]:
    title, _, introduction = _description(settings).partition("\n")
    parts = [(prefix + name, part) for _, name, part in declared_in(settings)]
    rows = [f"| `{topic}` | string | | The topic to read. |"] if topic else []
    rows += [_row(name, prefix, part) for name, part in parts if isinstance(part, Parameter)]
    paragraphs = [f"{level} {title.rstrip('.')}", introduction.strip(), _only_in_words(only)]
    paragraphs += ["\n".join([_TABLE_HEAD, *rows])] if rows else []
    yield "\n\n".join(filter(None, paragraphs)) + "\n"
    for name, part in parts:
        if isinstance(part, Group):
            yield from _sections(part.settings, "###", name, part.only or only)
        elif isinstance(part, Family):
            yield from _sections(part.settings, "###", f"{name}N_", part.only or only, topic=f"{name}N")


def _description(settings: type) -> str:
    """The class's docstring or else its module's. A dataclass without one is given its signature."""
    has_its_own = not str(settings.__doc__).startswith(f"{settings.__name__}(")
    return inspect.getdoc(settings if has_its_own else inspect.getmodule(settings)) or settings.__name__


def _row(name: str, prefix: str, declared: Parameter) -> str:
    meaning = " ".join(filter(None, _meaning(prefix, declared))).replace("|", "\\|")
    default = _default(declared.default)
    if default and declared.unit:
        default += f" {declared.unit}"
    elif declared.unit:
        meaning += f" In {declared.unit}."
    return f"| `{name}` | {_type_name(declared)} | {default} | {meaning} |"


def _meaning(prefix: str, declared: Parameter) -> Iterator[str]:
    yield _sentence(declared.help)
    if declared.ignored:
        yield _sentence(f"Accepted, but has no effect: {declared.ignored}")
        return
    yield declared.entries and _sentence(f"Entries: {declared.entries}")
    if declared.choices:
        how_many = "One" if declared.type in _TYPE_NAMES else "Any"
        yield f"{how_many} of {either(f'`{choice}`' for choice in declared.choices)}."
    yield _sentence(bounds_in_words(declared).capitalize())
    if declared.aliases:
        yield f"Also called {either(f'`{prefix}{alias}`' for alias in declared.aliases)}."
    yield _only_in_words(declared.only)
    yield "*Dynamic.*" if declared.dynamic else ""


def _type_name(declared: Parameter) -> str:
    if declared.type in _TYPE_NAMES:
        return _TYPE_NAMES[declared.type]
    lengths = either(declared.lengths) if declared.lengths else ""
    return f"{_TYPE_NAMES[typing.get_args(declared.type)[0]]}[{lengths}]"


def _default(value: Any) -> str:
    if value is None or value in ("", ()):
        return ""
    if isinstance(value, tuple) and len(value) > 3 and len(set(value)) == 1:
        return f"all `{value_text(value[0])}`"
    return f"`{value if isinstance(value, str) else value_text(value)}`"


def _only_in_words(only: Sequence[str]) -> str:
    return f"Only for {either(only)}." if only else ""


def _sentence(text: str) -> str:
    return text if not text or text.endswith((".", "?")) else f"{text}."
