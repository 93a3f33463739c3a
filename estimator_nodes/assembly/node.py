"""An engine under a ROS name, which decides what its topics are called."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Generic, TypeVar

from estimator_nodes.core.messages.engine import Cycle, Engine, Topic

EngineT_co = TypeVar("EngineT_co", bound=Engine, covariant=True)
Value = TypeVar("Value")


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
