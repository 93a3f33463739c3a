"""The parameters that tuning may turn."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from typing import Any

import numpy as np

from estimator_nodes.errors import InputError
from estimator_nodes.offline.replay.setup import Configuration
from estimator_nodes.settings.loading import Declaration, declarations

_NOISE = re.compile(r"noise|^alpha\d$")
_VARIANCE = re.compile(r"variance|^alpha\d$")


@dataclass(frozen=True)
class Knob:
    """A positive number, or a list whose entries are all scaled alike."""

    declaration: Declaration

    @property
    def name(self) -> str:
        return self.declaration.name

    def turned(self, turn: float) -> Any:
        """The value that multiplies a standard deviation by e^turn, as it will be written to a file."""
        factor = math.exp(turn * (2 if _VARIANCE.search(self.name) else 1))
        value = self.declaration.value
        if turn == 0:
            return value
        if isinstance(value, tuple):  # rounding less would unbalance a covariance matrix
            return tuple(self._within_range(float(f"{entry * factor:.6g}")) for entry in value)
        return self._within_range(float(f"{value * factor:.4g}"))

    def _within_range(self, value: float) -> float:
        low, high = self.declaration.range or (-math.inf, math.inf)
        return min(max(value, low), high)


def knobs_of(configuration: Configuration, patterns: Sequence[str] = ()) -> list[Knob]:
    """The parameters that match a pattern or, with none, the noise parameters."""
    scalable = [each for each in declarations(configuration.settings, configuration.kind) if _scalable(each)]
    noises = [each for each in scalable if _NOISE.search(each.name)]
    for pattern in patterns:
        if not any(fnmatch(each.name, pattern) for each in scalable):
            names = ", ".join(each.name for each in noises)
            raise InputError(f"--fit {pattern} names no number above 0. The noise parameters are {names}.")
    chosen = [each for each in scalable if any(fnmatch(each.name, pattern) for pattern in patterns)]
    return [Knob(each) for each in chosen or noises]


def _scalable(declaration: Declaration) -> bool:
    if declaration.type not in (float, tuple[float, ...]) or declaration.value is None:
        return False
    return bool(0 < np.max(declaration.value, initial=0) < math.inf)
