"""Ways to connect one robot's nodes that cannot work."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise

from estimator_nodes.assembly.node import Node
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.errors import InputError

POSES = (wire.ODOMETRY, wire.POSE)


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
