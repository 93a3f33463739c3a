"""Service calls that change the state. They wait their turn among the readings, so a rewind keeps them."""

from collections.abc import Callable
from typing import NamedTuple

from estimator_nodes.core.estimation.sensor import Order, Sensor
from estimator_nodes.core.estimation.state import State


class Request(NamedTuple):
    stamp: int


class Requests(Sensor[Request]):
    order = Order.PLACEMENT
    never_too_late = True

    def __init__(self, service: str, act: Callable[[State], None]) -> None:
        super().__init__(service)
        self._act = act

    def fuse(self, state: State, reading: Request) -> None:
        self._act(state)
        state.monitor.used(self.topic)
