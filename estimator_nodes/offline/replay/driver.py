"""The shell that stands in for ROS: it keeps the clock, and delivers recorded messages and the nodes' own.

Those go at once within a robot, and by a simulated radio between robots.
"""

import heapq
import itertools
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from estimator_nodes.assembly.node import Node
from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing, Topic
from estimator_nodes.errors import InputError
from estimator_nodes.offline.bags.recorded import Recorded, absolute

LONGEST_SILENCE = 120 * SECOND  # a longer one on every topic is a step of the clock, maybe of decades

Tick = tuple[Node[Engine], int, Cycle]
"""A node, the time of one of its ticks, and what that produced."""


@dataclass(frozen=True)
class LinkQuality:
    delay: float = 0.0  # seconds; a duplicate takes up to twice as long, and so arrives out of order
    loss: float = 0.0  # the chance that one listener misses one message
    duplication: float = 0.0  # the chance that it gets the message a second time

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
        self._random = random.Random(0)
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


def drive(engine: Engine, messages: Iterable[Recorded], name: str = "/estimator") -> Iterator[Estimate]:
    """Run one engine over (now, topic, type, bytes) in order of time, and give its estimates."""
    for _, _, cycle in play([Node(engine, name)], messages):
        yield from cycle.estimates


def play(
    nodes: Sequence[Node[Engine]], messages: Iterable[Recorded], link: Link | None = None
) -> Iterator[Tick]:
    """Run nodes side by side. Each tick comes after all that arrived at or before it, and one comes last."""
    routes = _Routes(nodes)
    clock, latest = None, 0
    for now, topic, message_type, data in messages:
        if clock is None:
            clock = _Clock(nodes, now, Link(nodes) if link is None else link)
        if now > clock.next_tick:
            yield from clock.run_until(now if now - latest <= LONGEST_SILENCE else latest + 1)
            clock.skip_to(now)
        latest = now if now > latest else latest
        for engine, wanted in routes[topic]:
            if message_type in wanted.types:
                engine.receive(wanted.name, message_type, data, latest)
    if clock is not None:
        yield from clock.run_until(max(clock.due) + 1)


class _Routes(dict[str, list[tuple[Engine, Topic]]]):
    """Who listens to each topic."""

    def __init__(self, nodes: Sequence[Node[Engine]]) -> None:
        self._inputs = [(name, node.engine, topic) for node in nodes for name, topic in node.inputs]

    def __missing__(self, recorded: str) -> list[tuple[Engine, Topic]]:
        self[recorded] = [
            (engine, topic) for name, engine, topic in self._inputs if name == absolute(recorded)
        ]
        return self[recorded]


class _Clock:
    """Ticks each node at its own period."""

    def __init__(self, nodes: Sequence[Node[Engine]], start: int, link: Link) -> None:
        self._nodes = nodes
        self._link = link
        self.due = [start] * len(nodes)
        self.next_tick = start

    def run_until(self, end: int) -> Iterator[Tick]:
        due, link = self.due, self._link
        while (now := self.next_tick) < end:
            index = due.index(now)
            node = self._nodes[index]
            if link:
                link.deliver(until=now)
                cycle = node.engine.tick(now)
                cycle.messages = list(cycle.messages)  # the caller may want them too
                link.send(node, cycle.messages, now)
            else:
                cycle = node.engine.tick(now)
            due[index] += node.engine.period
            self.next_tick = min(due)
            yield node, now, cycle
        link.deliver(until=end)

    def skip_to(self, now: int) -> None:
        if now > self.next_tick:
            self.due = [now] * len(self.due)
            self.next_tick = now
