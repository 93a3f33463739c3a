"""What every input of an estimator has in common."""

import enum
from abc import ABC, abstractmethod
from typing import Generic, Protocol, TypeVar

from estimator_nodes.core.estimation.state import State


class Stamped(Protocol):
    @property
    def stamp(self) -> int: ...


Reading = TypeVar("Reading", bound=Stamped)


class Order(enum.IntEnum):
    """Among readings with one stamp, so that the order of their arrival does not matter."""

    PLACEMENT = 0
    MEASUREMENT = 1
    CONTROL = 2  # acts only on what comes after its stamp


class Sensor(ABC, Generic[Reading]):
    """Applies readings to the state. What it remembers goes in a `Memo`, so that it rewinds too."""

    order = Order.MEASUREMENT
    never_too_late = False
    """Whether a reading older than the history is applied to the present, rather than dropped."""
    triggers_estimate = False
    """Whether each reading gets an estimate of its own, even if several come within one cycle."""

    def __init__(self, topic: str) -> None:
        self.topic = topic

    @abstractmethod
    def fuse(self, state: State, reading: Reading) -> None:
        """The state has been predicted to the reading's stamp, unless it was already past it."""
