"""Configured nodes, connected to a bag.

What the robot's own estimators put in the bag is kept from our nodes, and drawn beside them.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import cast

from estimator_nodes.assembly.node import POSES, Node, check_wiring
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.core.messages.tf import TransformTree
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.offline.bags import Bag, Recorded
from estimator_nodes.offline.replay.driver import Link, Tick, play
from estimator_nodes.offline.replay.playback import playback
from estimator_nodes.offline.replay.selection import Window, idle_remappings, select
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.trail import Entry, Trail, entry_of

Estimator = Node[EstimatorEngine]


class Session:
    """Building one checks the parameters, and that the bag has their topics. Iterating runs it, once."""

    def __init__(self, bag: Bag, setup: Setup, window: Window) -> None:
        self.bag = bag
        self.configurations = {setup.build(each, bag.topics): each for each in setup.configure()}
        self.nodes = list(self.configurations)
        self.estimators = [
            cast(Estimator, node) for node in self.nodes if self.configurations[node].is_estimator
        ]
        self.robots = list(dict.fromkeys(node.robot for node in self.nodes))
        for robot in self.robots if setup.is_stack else ():
            check_wiring([node for node in self.nodes if node.robot == robot])
        self.link, self.edges = Link(self.nodes, setup.link), SupersededEdges(self.estimators)
        self.start, self.stop = window.within(bag)
        self._idle_remappings = idle_remappings(setup.remappings, self.nodes, bag, self.link.topics)
        try:
            self.messages = self.edges.without(
                select(bag, self.nodes, window, setup.mounts, self.link.topics)
            )
        except InputError as error:  # a remapping that is the wrong way round leaves an input missing
            raise InputError(" ".join([str(error), *self._idle_remappings])) from None

    def __iter__(self) -> Iterator[Tick]:
        return play(self.nodes, self.messages, self.link)

    @property
    def results(self) -> list[Estimator]:
        """For each robot, the estimator that has the last word on where it is."""
        if not self.estimators:
            raise InputError(f"{self.nodes[0].name} estimates no pose; add an estimator with another --node.")
        return list({node.robot: node for node in self.estimators}.values())

    def warnings(self, node: Node[Engine]) -> list[str]:
        """About this node's set-up."""
        idle = (text for text, nodes in self._idle_remappings.items() if node in nodes)
        return [*self.configurations[node].notices, *idle]

    def left_out(self, node: Node[Engine]) -> list[str]:
        """Says what the bag holds that this node now publishes."""
        topics = superseded_topics(self.bag, node)
        notes = (f"The bag's {topic} is left out, since {node.name} publishes it." for topic in topics)
        return [*notes, *self.edges.notes(node)]


class SupersededEdges:
    """Takes the TF edges that the estimators publish out of the recorded messages."""

    def __init__(self, estimators: Sequence[Node[EstimatorEngine]]) -> None:
        self._owners = {
            (parent, child): node
            for node in estimators
            for child in (node.engine.frames.odom, node.engine.frames.base_output)
            if (parent := node.engine.listener.our_parent_of(child))
        }
        self._parents = {parent.encode() for parent, _ in self._owners}
        self._found: dict[tuple[str, str], Node[EstimatorEngine]] = {}

    def without(self, messages: Iterable[Recorded]) -> Iterator[Recorded]:
        for message in messages:
            if message[2] == wire.TF and any(parent in message[3] for parent in self._parents):
                with suppress(UnusableMessage):  # the nodes will name it
                    message = self._cleared(*message)
            yield message

    def notes(self, node: Node[Engine]) -> list[str]:
        return [
            f"The bag's {parent} -> {child} is left out, since {node.name} publishes it. "
            "On the robot it must have no other publisher: turn that one off, or set publish_tf to false."
            for (parent, child), owner in self._found.items()
            if owner is node
        ]

    def _cleared(self, now: int, topic: str, message_type: str, data: bytes) -> Recorded:
        edges = {_frames_of(edge): edge for edge in decode.directly(data, message_type)}
        if not (ours := {frames: self._owners[frames] for frames in edges if frames in self._owners}):
            return now, topic, message_type, data
        self._found |= ours
        rest = [
            (edge.stamp, *frames, wire.transform_from(edge.pose))
            for frames, edge in edges.items()
            if frames not in ours
        ]
        # A message with no topic still tells the time.
        return (now, topic, message_type, encode.transforms(rest)) if rest else (now, "", "", b"")


def superseded_topics(bag: Bag, node: Node[Engine]) -> list[str]:
    """The recorded topics of poses that this node publishes, and does not read."""
    recorded = (name for name, topic in bag.topics.items() if topic.messages and topic.type in POSES)
    return [name for name in recorded if name in dict(node.outputs) and name not in dict(node.inputs)]


def recorded_path(bag: Bag, node: Node[EstimatorEngine], start: int, stop: int) -> dict[str, Trail]:
    """By its label, if there is one: from the topic that the node takes over, or else from its TF edge."""
    frames = node.engine.frames
    for topic in superseded_topics(bag, node):
        if entries := sorted(_poses_in(playback(bag, {topic}, set(), start, stop), frames.world)):
            return {f"recorded {topic}": Trail.from_entries(entries)}
    static = {node.resolve("/tf_static")}
    transforms = playback(bag, {node.resolve("/tf"), *static}, static, start, stop)
    entries = sorted(_poses_by_tf(transforms, static, frames.world, frames.base_output))
    return (
        {f"recorded {frames.world} -> {frames.base_output}": Trail.from_entries(entries)} if entries else {}
    )


def _poses_in(messages: Iterable[Recorded], world: str) -> Iterator[Entry]:
    for _, _, message_type, data in messages:
        with suppress(UnusableMessage):
            message = decode.directly(data, message_type)
            if message.frame.lstrip("/") == world:
                yield entry_of(message.stamp, wire.transform_from(message.pose), message.pose_covariance)


def _poses_by_tf(messages: Iterable[Recorded], static: set[str], world: str, base: str) -> Iterator[Entry]:
    tree = TransformTree()
    for _, topic, message_type, data in messages:
        with suppress(UnusableMessage):
            for edge in decode.directly(data, wire.TF) if message_type == wire.TF else ():
                parent, child = _frames_of(edge)
                tree.add(parent, child, edge.stamp, wire.transform_from(edge.pose), topic in static)
                if child == base and (
                    pose := tree.lookup(world, base, edge.stamp) or tree.lookup(world, base)
                ):
                    yield entry_of(edge.stamp, pose)


def _frames_of(edge: decode.Edge) -> tuple[str, str]:
    return edge.parent.lstrip("/"), edge.child.lstrip("/")
