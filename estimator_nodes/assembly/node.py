"""Engines under ROS names, which decide what their topics are called, and wirings that cannot work."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise, product
from typing import Generic, TypeVar

from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Topic
from estimator_nodes.errors import InputError

EngineT_co = TypeVar("EngineT_co", bound=Engine, covariant=True)
Value = TypeVar("Value")
POSES = (wire.ODOMETRY, wire.POSE)


@dataclass(frozen=True, eq=False)
class Node(Generic[EngineT_co]):
    engine: EngineT_co
    name: str = "/estimator"
    remappings: Mapping[str, str] = field(default_factory=dict)
    robot: str = ""  # in a team, the one that runs it

    @property
    def namespace(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def inputs(self) -> list[tuple[str, Topic]]:
        return [(self.resolve(name), topic) for name, topic in self.engine.subscriptions.items()]

    @property
    def outputs(self) -> list[tuple[str, Topic]]:
        return [(self.resolve(name), topic) for name, topic in self.engine.publications.items()]

    def topics_to(self, listener: "Node[Engine]") -> Iterator[tuple[str, Topic, Topic]]:
        """Each by its full name, then as it is sent, and as it is wanted."""
        for (name, sent), (wanted_name, wanted) in product(self.outputs, listener.inputs):
            if name == wanted_name and sent.types[0] in wanted.types:
                yield name, sent, wanted

    def resolve(self, topic: str) -> str:
        """The full name of a topic, by ROS's rules."""
        full = self._expand(topic)
        targets = (target for source, target in self.remappings.items() if self._expand(source) == full)
        return self._expand(next(targets, full))

    def published(self, cycle: Cycle, now: int) -> Iterator[tuple[int, str, str, bytes]]:
        """As a bag would record them."""
        for topic, encode in cycle.messages:
            yield now, self.resolve(topic), self.engine.publications[topic].types[0], encode()

    def _expand(self, topic: str) -> str:
        if topic.startswith("~"):
            return self.name + topic[1:]
        return topic if topic.startswith("/") else f"{self.namespace}/{topic}"


def meant_for(node: str, given: Mapping[str, Value]) -> dict[str, Value]:
    """Of keys that may start with `NODE:`, those that name this node, which win, and those that name none."""
    split = [(*key.rpartition(":")[::2], value) for key, value in given.items()]
    own = {key: value for to, key, value in split if to and node.endswith("/" + to.lstrip("/"))}
    return own | {key: value for to, key, value in split if not to and key not in own}


def check_wiring(nodes: Sequence[Node[Engine]]) -> None:
    """Raises an InputError that names the topic or the edge."""
    sources = {listener: _sources_of(listener, nodes) for listener in nodes}
    estimators = {node: node.engine for node in nodes if isinstance(node.engine, EstimatorEngine)}
    _check_for_loop({node: sources[node] for node in estimators})
    for (first, one), (second, other) in combinations(estimators.items(), 2):
        for child in (one.frames.odom, one.frames.base_output):
            parent = one.listener.our_parent_of(child)
            if (
                parent
                and other.listener.our_parent_of(child)
                and first.resolve("/tf") == second.resolve("/tf")
            ):
                raise InputError(
                    f"{first.name} and {second.name} both publish {parent} -> {child} on /tf; "
                    "set publish_tf to false in one, or give it another world_frame."
                )


def _sources_of(listener: Node[Engine], nodes: Sequence[Node[Engine]]) -> dict[Node[Engine], str]:
    """The nodes whose poses it reads, each with the topic."""
    senders: dict[str, Node[Engine]] = {}
    for sender in nodes:
        for name, sent, _ in sender.topics_to(listener):
            if sent.types[0] in POSES and (other := senders.setdefault(name, sender)) is not sender:
                raise InputError(
                    f"{listener.name} reads {name}, which both {other.name} and {sender.name} publish; "
                    f"give each a topic of its own, as in --remap {_own_topic_for(other, sent.name)}."
                )
    return {sender: name for name, sender in senders.items()}


def _own_topic_for(node: Node[Engine], topic: str) -> str:
    short = node.name.rpartition("/")[2]
    return f"{short}:{topic}:={short}/odometry"


def _check_for_loop(sources: dict[Node[Engine], dict[Node[Engine], str]]) -> None:
    """Among estimators only: a node that converts fixes borrows a filter's frame, not its estimate."""
    try:
        TopologicalSorter(sources).prepare()
    except CycleError as error:
        steps = (f"{sources[to][by]} goes from {by.name} to {to.name}" for by, to in pairwise(error.args[1]))
        raise InputError(
            f"The nodes form a loop, so an estimate would confirm itself: {', and '.join(steps)}. "
            "Name a sensor's topic for that input, or --remap the output."
        ) from None
