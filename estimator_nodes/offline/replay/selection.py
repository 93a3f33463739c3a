"""Which of a bag's messages a replay plays."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from estimator_nodes.assembly.node import Node, meant_for
from estimator_nodes.clock import nanoseconds, seconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Engine, Topic
from estimator_nodes.errors import InputError
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.bags import Bag, Recorded
from estimator_nodes.offline.replay.playback import playback


class Mount(NamedTuple):
    """A static transform that the bag lacks, or has wrong."""

    parent: str
    child: str
    transform: Transform


@dataclass(frozen=True)
class Window:
    """A stretch of a bag, in seconds from its first message."""

    start: float = 0.0
    duration: float | None = None

    def within(self, bag: Bag) -> tuple[int, int]:
        """The first stamp, and the one after the last."""
        if not len(bag):
            raise InputError(f"{bag.path} holds no messages; record it again.")
        length = seconds(bag.end - bag.start)
        if not 0 <= self.start <= length:
            raise InputError(f"--start {self.start:g} is outside {bag.path}, which lasts {length:.1f} s.")
        if self.duration is not None and not self.duration > 0:
            raise InputError(f"--duration must be above 0, not {self.duration:g}.")
        start = bag.start + nanoseconds(self.start)
        if self.duration is None or self.start + self.duration > length:
            return start, bag.end + 1
        return start, start + nanoseconds(self.duration)


def select(
    bag: Bag, nodes: Sequence[Node[Engine]], window: Window, mounts: Sequence[Mount], linked: Collection[str]
) -> Iterator[Recorded]:
    """What `nodes` would have received from the bag. Topics that are `linked` come from each other."""
    start, stop = window.within(bag)
    inputs = [(name, topic) for node in nodes for name, topic in node.inputs if name not in linked]
    if problems := missing_inputs(bag, nodes, linked):
        raise InputError(problems[0])
    # An initial pose from before the start would be stale, latched or not.
    latched = {name for name, topic in inputs if topic.latched and wire.POSE not in topic.types}
    messages = playback(bag, {name for name, _ in inputs}, latched, start, stop)
    static_topics = {node.resolve("/tf_static") for node in nodes}
    return _with_mounts(messages, mounts, static_topics) if mounts else messages


def missing_inputs(bag: Bag, nodes: Sequence[Node[Engine]], linked: Collection[str]) -> list[str]:
    """Say why neither the bag nor a node can serve an input that the user asked for."""
    problems = {}
    for node in nodes:
        others = [each for each in nodes if each is not node and each.robot == node.robot]
        for name, topic in node.inputs:
            if name not in linked and (problem := _lack_in(bag, name, topic)):
                problems[name] = problem + (_lack_among(others, node, topic) if others else "")
    return list(problems.values())


def _lack_among(others: Sequence[Node[Engine]], reader: Node[Engine], topic: Topic) -> str:
    offered = [name for node in others for name, sent in node.outputs if sent.types[0] in topic.types]
    fix = f"; they publish {', '.join(offered)}, to which --remap can lead it" if offered else ""
    return f" {reader.name} reads it, and none of the other nodes publishes it{fix}."


def _lack_in(bag: Bag, name: str, topic: Topic) -> str | None:
    recorded = bag.topics.get(name)
    if not topic.required or (recorded and recorded.messages and recorded.type in topic.types):
        return None
    if recorded and recorded.messages:
        problem = f"has {recorded.type} on {name}, not {' or '.join(topic.types)}."
    else:
        alike = [other for other, each in bag.topics.items() if each.messages and each.type in topic.types]
        guesses = get_close_matches(name, alike, n=1, cutoff=0)
        problem = f"has no messages on {name}" + (f"; did you mean {guesses[0]}?" if guesses else ".")
    return f"{bag.path} {problem} It has: {bag.describe_topics()}."


def idle_remappings(
    remappings: Mapping[str, str],
    nodes: Sequence[Node[Engine]],
    bag: Bag | None,
    linked: Collection[str] = (),
) -> dict[str, list[Node[Engine]]]:
    """Say which remappings rename no topic, or lead an input to one that nothing carries, and for whom."""
    problems = {}
    for key, target in remappings.items():
        source = key.rpartition(":")[2]
        meant = [node for node in nodes if meant_for(node.name, {key: target})] or [*nodes]
        inputs = [each for node in meant for each in _renamed(source, node, node.engine.subscriptions)]
        if not inputs and not any(_renamed(source, node, node.engine.publications) for node in meant):
            known = "; ".join(f"{node.name} reads {', '.join(node.engine.subscriptions)}" for node in meant)
            fix = f"write the node's topic first, and the bag's second. {known}"
            problems[f"--remap {key}:={target} has no effect; {fix}."] = meant
        elif bag and inputs and not any(name in bag.topics or name in linked for name in inputs):
            readers = [node for node in meant if _renamed(source, node, node.engine.subscriptions)]
            problems[f"--remap {key}:={target} names a topic that {bag.path} lacks; correct it."] = readers
    return problems


def _renamed(source: str, node: Node[Engine], topics: Iterable[str]) -> list[str]:
    """The present names of those topics that were called `source` before any remapping."""
    plain = Node(node.engine, node.name)
    return [node.resolve(topic) for topic in topics if plain.resolve(topic) == plain.resolve(source)]


def _with_mounts(
    messages: Iterable[Recorded], mounts: Sequence[Mount], topics: set[str]
) -> Iterator[Recorded]:
    data = encode.transforms([(0, *mount) for mount in mounts])
    children = [mount.child.lstrip("/").encode() for mount in mounts]
    for index, message in enumerate(messages):
        now, _, message_type, content = message
        given = [(now, each, wire.TF, data) for each in sorted(topics)]
        yield from given if index == 0 else ()
        yield message
        if message_type == wire.TF and any(child in content for child in children):
            yield from given  # the user's transforms win over the bag's
