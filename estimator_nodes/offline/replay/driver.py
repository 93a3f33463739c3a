"""The shell that stands in for ROS: it delivers recorded messages and keeps the clock."""

from collections.abc import Iterable, Iterator, Sequence

from estimator_nodes.assembly.node import Node
from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.messages.engine import Cycle, Engine, Topic
from estimator_nodes.offline.bags.recorded import Recorded, absolute
from estimator_nodes.offline.replay.link import Link

LONGEST_SILENCE = 120 * SECOND  # a longer one on every topic is a step of the clock, maybe of decades

Tick = tuple[Node[Engine], int, Cycle]
"""A node, the time of one of its ticks, and what that produced."""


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
