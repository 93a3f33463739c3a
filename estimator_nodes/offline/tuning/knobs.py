"""The numbers that tuning may turn, and the user's parameter file with their new values in it.

A turn of t multiplies a standard deviation by e^t.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

from estimator_nodes.assembly.node import meant_for
from estimator_nodes.core.settings.loading import Declaration, declarations
from estimator_nodes.core.settings.parameter_files import ParameterFile, write_parameter_file
from estimator_nodes.errors import InputError
from estimator_nodes.models.vectors import KINEMATIC
from estimator_nodes.offline.replay.setup import Configuration

_NOISE = re.compile(r"noise|^alpha\d$|^sigma_hit$")
_SCALE = re.compile(r"(rate|velocity)_scale$")  # shrunken readings would only seem easier to predict
_VARIANCE = re.compile(r"variance|^alpha\d$")


@dataclass(frozen=True)
class Knob:
    """A parameter above zero, or one variable of a covariance."""

    declaration: Declaration
    start: Any  # the parameter's value before any turn
    variable: int | None = None
    address: str = ""  # in a stack, `NODE:`

    @property
    def key(self) -> str:
        return self.address + self.declaration.name

    @property
    def label(self) -> str:
        return self.key + ("" if self.variable is None else f" of {KINEMATIC[self.variable]}")

    @property
    def family(self) -> str:
        return self.address + self.declaration.name.partition("_")[0]

    def matches(self, pattern: str) -> bool:
        return fnmatch(self.key if ":" in pattern else self.declaration.name, pattern)

    def read(self, value: Any) -> float:
        """This knob's number within the parameter's value."""
        return float(value if self.variable is None else _diagonal(value)[self.variable])

    def turned(self, value: Any, turn: float) -> Any:
        """Rounded as it will be in the file, so that what is scored is what is written."""
        if self.variable is None:
            low, high = self.declaration.range or (0.0, math.inf)
            factor = math.exp(turn * (2 if _VARIANCE.search(self.declaration.name) else 1))
            return min(max(float(f"{value * factor:.4g}"), low), high)
        factors = np.where(np.arange(len(KINEMATIC)) == self.variable, math.exp(turn), 1.0)
        scales = factors**2 if len(value) == len(KINEMATIC) else np.outer(factors, factors).ravel()
        return tuple(float(f"{entry:.6g}") for entry in scales * value)


def values_at(settings: Iterable[tuple[Knob, float]]) -> dict[str, Any]:
    """The parameters, with each knob turned by so much."""
    values: dict[str, Any] = {}
    for knob, turn in settings:
        value = values.get(knob.key, knob.start)
        values[knob.key] = knob.turned(value, turn) if turn else value
    return values


def knobs_of(configurations: Sequence[Configuration], patterns: Sequence[str] = ()) -> list[Knob]:
    """Those of the parameters that match a pattern or, with none, of the noise parameters."""
    nodes = {each.node: each for each in reversed(configurations)}  # a team's robots share their values
    knobs = [
        replace(knob, address=f"{name[1:]}:" if len(nodes) > 1 else "")
        for name, each in reversed(nodes.items())
        for declaration in declarations(each.settings, each.kind)
        for knob in _knobs_in(declaration)
    ]
    noises = [knob for knob in knobs if _NOISE.search(knob.declaration.name)]
    for pattern in patterns:
        if not any(knob.matches(pattern) for knob in knobs):
            names = ", ".join(dict.fromkeys(knob.key for knob in noises))
            raise InputError(f"--fit {pattern} names no number above 0. The noise parameters are {names}.")
    return [knob for knob in knobs if any(map(knob.matches, patterns))] or noises


def _knobs_in(declaration: Declaration) -> Iterator[Knob]:
    name, value = declaration.name, declaration.usual if declaration.value is None else declaration.value
    if isinstance(value, float) and 0 < value < math.inf and not _SCALE.search(name):
        yield Knob(declaration, value)
    elif isinstance(value, tuple) and name.endswith("covariance"):
        yield from (
            Knob(declaration, value, index) for index, each in enumerate(_diagonal(value)) if each > 0
        )


def _diagonal(covariance: Sequence[float]) -> Sequence[float]:
    return covariance if len(covariance) == len(KINEMATIC) else covariance[:: len(KINEMATIC) + 1]


def write_tuned(
    path: Path,
    original: ParameterFile | None,
    configurations: Sequence[Configuration],
    values: Mapping[str, Any],
    comment: str,
) -> None:
    """Each node gets those of the values that are meant for it."""
    file = ParameterFile(path, original.blocks if original else {})
    for node in dict.fromkeys(each.node for each in configurations):
        robots = [each for each in configurations if each.node == node]
        is_alone = len(robots) == len(configurations)
        taken = {
            key: value for key, value in values.items() if is_alone or ":" in key or key in robots[0].values
        }
        # Within one file, a later block wins, even if it came from an earlier file.
        merged, given = file.values_for(node), (original or file).values_for(node)
        taken = {key: value for key, value in given.items() if merged.get(key) != value} | meant_for(
            node, taken
        )
        file = _with_values(file, node, [each.name for each in robots], taken, is_alone)
    write_parameter_file(path, file.blocks, comment, overwrite=True)


def _with_values(
    file: ParameterFile, node: str, full_names: Sequence[str], values: Mapping[str, Any], is_alone: bool
) -> ParameterFile:
    """The values go in the node's own block, and replace any that would win over those."""
    matching = file.keys_matching(node)
    usable = [key for key in matching if not key.endswith("*")] or (matching if is_alone else [])
    own = usable[-1] if usable else f"/**{node}"
    blocks = file.blocks | {own: file.blocks.get(own, {}) | dict(values)}
    in_namespaces = {key for name in full_names for key in file.keys_matching(name)} - set(matching)
    later = matching[matching.index(own) + 1 :] if usable else []
    if not is_alone:  # the blocks that it shares with other nodes keep their values, so its own goes last
        blocks[own], later = blocks.pop(own), []
    for key in (*later, *in_namespaces):
        blocks[key] = {each: values.get(each, old) for each, old in blocks[key].items()}
    return ParameterFile(file.path, blocks)
