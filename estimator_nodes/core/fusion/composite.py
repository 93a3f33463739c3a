"""A sensor whose messages hold several measurements, each gated and fused by itself."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from estimator_nodes.core.estimation.sensor import Sensor
from estimator_nodes.core.estimation.state import State
from estimator_nodes.filters.compiled import Array

Rule = Callable[[State], None]
"""Runs after every reading, to apply what is known without a sensor."""


Part = tuple[Callable[[State, Any], None], Any]
"""One measurement in a message: what fuses it, and its data."""


class Screened(NamedTuple):
    """The axes of a measurement that are both wanted and usable, and their covariance."""

    axes: tuple[int, ...]
    noise: Array


class Parts(NamedTuple):
    stamp: int
    parts: Sequence[Part]


class CompositeSensor(Sensor[Parts]):
    def __init__(self, topic: str, rules: Sequence[Rule]) -> None:
        super().__init__(topic)
        self._rules = rules

    def fuse(self, state: State, reading: Parts) -> None:
        for fuse, data in reading.parts:
            fuse(state, data)
        for rule in self._rules:
            rule(state)
