"""An engine under a ROS name, which decides what its topics are called in a bag."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from estimator_nodes.core.messages.engine import Cycle, Engine, Topic
from estimator_nodes.offline.bags import Recorded

EngineT_co = TypeVar("EngineT_co", bound=Engine, covariant=True)


@dataclass(frozen=True, eq=False)
class Node(Generic[EngineT_co]):
    engine: EngineT_co
    name: str = "/estimator"
    remappings: Mapping[str, str] = field(default_factory=dict)

    @property
    def namespace(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def inputs(self) -> list[tuple[str, Topic]]:
        return [(self.resolve(name), topic) for name, topic in self.engine.subscriptions.items()]

    @property
    def outputs(self) -> list[tuple[str, Topic]]:
        return [(self.resolve(name), topic) for name, topic in self.engine.publications.items()]

    def resolve(self, topic: str) -> str:
        """The full name of a topic, by ROS's rules."""
        full = self._expand(topic)
        targets = (target for source, target in self.remappings.items() if self._expand(source) == full)
        return self._expand(next(targets, full))

    def published(self, cycle: Cycle, now: int) -> Iterator[Recorded]:
        for topic, encode in cycle.messages:
            yield now, self.resolve(topic), self.engine.publications[topic].types[0], encode()

    def _expand(self, topic: str) -> str:
        if topic.startswith("~"):
            return self.name + topic[1:]
        return topic if topic.startswith("/") else f"{self.namespace}/{topic}"
