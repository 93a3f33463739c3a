"""What sets one executable apart from another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from estimator_nodes.core.messages.engine import Engine


@dataclass(frozen=True)
class Program:
    # The first is the node's name, unless a parameter file addresses one of the others.
    names: tuple[str, ...]
    settings: type
    # Takes the settings and the node's full name.
    build: Callable[[Any, str], Engine]
    variant: str = ""
    # Takes the settings, and loads the kernels that they will need.
    warm_up: Callable[[Any], object] = lambda settings: None
    has_lifecycle: bool = False
