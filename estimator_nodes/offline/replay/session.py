"""Configured estimators, connected to a bag."""

from collections.abc import Iterator

from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay.driver import Tick, play
from estimator_nodes.offline.replay.link import Link
from estimator_nodes.offline.replay.selection import Window, select
from estimator_nodes.offline.replay.setup import Setup


class Session:
    """Building one checks the parameters, and that the bag has their topics. Iterating runs it, once."""

    def __init__(self, bag: Bag, setup: Setup, window: Window) -> None:
        self.configurations = setup.configure()
        self.nodes = [setup.build(configuration, bag.topics) for configuration in self.configurations]
        self.link = Link(self.nodes, setup.link)
        self.start, self.stop = window.within(bag)
        self.messages = select(bag, self.nodes, window, setup.mounts, self.link.topics)

    def __iter__(self) -> Iterator[Tick]:
        return play(self.nodes, self.messages, self.link)
