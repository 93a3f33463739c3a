"""Configured nodes, connected to a bag."""

from collections.abc import Iterator
from typing import cast

from estimator_nodes.assembly.node import Node
from estimator_nodes.assembly.wiring import check_wiring
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.errors import InputError
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay.driver import Tick, play
from estimator_nodes.offline.replay.link import Link
from estimator_nodes.offline.replay.selection import Window, idle_remappings, select
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.replay.superseded import SupersededEdges, superseded_topics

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
