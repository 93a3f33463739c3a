"""What sets one executable apart from another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from estimator_nodes.messages.engine import Engine


@dataclass(frozen=True)
class Program:
    # The first is the node's name, unless a parameter file addresses one of the others.
    names: tuple[str, ...]
    settings: type
    # Takes the settings and the node's full name.
    build: Callable[[Any, str], Engine]
    variant: str = ""
    # Takes the settings, and loads the kernels that they will need.
    warm_up: Callable[[Any], None] = lambda settings: None
