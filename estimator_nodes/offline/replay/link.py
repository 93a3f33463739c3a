"""What nodes tell each other: at once within a robot, and by a simulated radio between robots."""

import heapq
import itertools
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from estimator_nodes.assembly.node import Node
from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Engine, Outgoing
from estimator_nodes.errors import InputError


@dataclass(frozen=True)
class LinkQuality:
    delay: float = 0.0  # seconds; a duplicate takes up to twice as long, and so arrives out of order
    loss: float = 0.0  # the chance that one listener misses one message
    duplication: float = 0.0  # the chance that it gets the message a second time
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.delay <= 3600:
            raise InputError(f"--link-delay must be from 0 to 3600 s, not {self.delay:g}.")
        for name, chance in (("loss", self.loss), ("duplication", self.duplication)):
            if not 0 <= chance <= 1:
                raise InputError(f"--link-{name} must be from 0 to 1, not {chance:g}; for 30%, write 0.3.")


PERFECT = LinkQuality()


class _Route(NamedTuple):
    engine: Engine
    topic: str
    type: str
    by_radio: bool


class Link:
    """Carries each topic that one node publishes and another subscribes to. TF stays within its robot."""

    def __init__(self, nodes: Sequence[Node[Engine]], quality: LinkQuality = PERFECT) -> None:
        self.topics: set[str] = set()  # but for TF, to which the bag adds
        self.bytes_sent: Counter[str] = Counter()  # by radio
        self._quality = quality
        self._random = random.Random(quality.seed)
        self._listeners: dict[tuple[Node[Engine], str], list[_Route]] = {}
        self._in_flight: list[tuple[int, int, _Route, bytes]] = []
        self._order = itertools.count()
        for sender, listener in itertools.permutations(nodes, 2):
            self._connect(sender, listener)

    def __bool__(self) -> bool:
        return bool(self._listeners)

    def send(self, sender: Node[Engine], messages: Iterable[Outgoing], now: int) -> None:
        for message in messages:
            if routes := self._listeners.get((sender, message.topic)):
                data = message.encode()
                if any(route.by_radio for route in routes):
                    self.bytes_sent[sender.name] += len(data)
                for route in routes:
                    for delay in self._delays() if route.by_radio else (0,):
                        heapq.heappush(self._in_flight, (now + delay, next(self._order), route, data))

    def deliver(self, until: int) -> None:
        while self._in_flight and self._in_flight[0][0] <= until:
            arrival, _, route, data = heapq.heappop(self._in_flight)
            route.engine.receive(route.topic, route.type, data, arrival)

    def _connect(self, sender: Node[Engine], listener: Node[Engine]) -> None:
        by_radio = sender.robot != listener.robot
        for name, sent, wanted in sender.topics_to(listener):
            if sent.types[0] != wire.TF:
                self.topics.add(name)
            elif by_radio:
                continue
            route = _Route(listener.engine, wanted.name, sent.types[0], by_radio)
            self._listeners.setdefault((sender, sent.name), []).append(route)

    def _delays(self) -> list[int]:
        """One delay for each copy that arrives."""
        quality, draw = self._quality, self._random.random
        if draw() < quality.loss:
            return []
        delays = [quality.delay]
        if draw() < quality.duplication:
            delays.append(quality.delay * (1 + draw()))
        return [nanoseconds(delay) for delay in delays]
