"""Configured estimators, connected to a bag."""

from collections.abc import Iterator

from estimator_nodes.errors import InputError
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay.driver import Tick, play
from estimator_nodes.offline.replay.link import Link
from estimator_nodes.offline.replay.selection import Window, idle_remappings, select
from estimator_nodes.offline.replay.setup import Setup


class Session:
    """Building one checks the parameters, and that the bag has their topics. Iterating runs it, once."""

    def __init__(self, bag: Bag, setup: Setup, window: Window) -> None:
        self.bag = bag
        self.configurations = setup.configure()
        self.nodes = [setup.build(configuration, bag.topics) for configuration in self.configurations]
        self.link = Link(self.nodes, setup.link)
        self.start, self.stop = window.within(bag)
        self._idle_remappings = idle_remappings(setup.remappings, self.nodes, bag, self.link.topics)
        try:
            self.messages = select(bag, self.nodes, window, setup.mounts, self.link.topics)
        except InputError as error:  # a remapping that is the wrong way round leaves an input missing
            raise InputError(" ".join([str(error), *self._idle_remappings])) from None

    def __iter__(self) -> Iterator[Tick]:
        return play(self.nodes, self.messages, self.link)

    def warnings(self, index: int = 0) -> list[str]:
        """About the bag and the set-up of one estimator. Some damage shows only once the bag is played."""
        return [*self.bag.damage, *self.configurations[index].notices, *self._idle_remappings]
