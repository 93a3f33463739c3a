"""What a node and a replay both drive: serialized messages and clock ticks in, messages out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from estimator_nodes.clock import FOREVER, SECOND, seconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import wire
from estimator_nodes.errors import InputError, UnusableMessage

Handler = Callable[[Any, int], None]
"""Takes a decoded message and the time of its arrival."""
Decoder = Callable[[bytes, str], Any]
"""Takes a message's bytes and its type."""

_SMALLEST_JUMP = SECOND // 2  # clock synchronization steps back by less
_ESTIMATE_KEPT = "the estimate is kept, since reset_on_time_jump is false"


class Topic(NamedTuple):
    name: str  # as configured: the shell resolves namespaces, `~` and remappings
    types: tuple[str, ...]  # an input may accept several; the shell finds out which is published
    reliable: bool = True
    latched: bool = False
    depth: int = 10
    required: bool = False  # the user asked for this input, so its absence is a mistake
    urgent: bool = False  # an input whose result should not wait for the next cycle
    each_cycle: bool = False  # an output for whose listeners no cycle may be skipped


class Service(NamedTuple):
    name: str
    type: str
    # Takes the request and the time, and gives the response's fields, nested as dicts and lists.
    answer: Callable[[Any, int], Mapping[str, Any]]
    failure: Mapping[str, Any] = {}  # the fields that say so, where the response's defaults mean success


class Outgoing(NamedTuple):
    topic: str
    encode: Callable[[], bytes]  # called only if somebody listens


@dataclass(slots=True)
class Cycle:
    """What one tick produced."""

    estimates: Sequence[Estimate] = ()  # oldest first; several when readings came in a burst
    messages: Iterable[Outgoing] = ()


class Engine(ABC):
    """The whole behaviour of a node. It reads no clock and no global random state."""

    def __init__(self, period: int, monitor: Monitor) -> None:
        self.period = period
        self.longest_rest = 0
        """For how long a node may skip the cycles that nobody would notice."""
        self.clock_offset = 0
        """By how much the system's clock has been stepped. The shell keeps that out of the engine's time."""
        self.shares_clock = False  # with other robots, so that it must see the steps after all
        self.longest_leap = FOREVER  # of the clock between two calls, that still counts as time
        self.monitor = monitor
        self.subscriptions: dict[str, Topic] = {}
        self.publications: dict[str, Topic] = {}
        self.services: list[Service] = []
        self.receiving = ""  # the topic of the message in hand
        self._handlers: dict[str, dict[Decoder, list[Handler]]] = {}

    def subscribe(self, topic: Topic, handler: Handler, decode: Decoder = wire.decode) -> None:
        self.subscriptions[topic.name] = _shared(self.subscriptions.get(topic.name, topic), topic)
        self._handlers.setdefault(topic.name, {}).setdefault(decode, []).append(handler)

    def advertise(self, topic: Topic) -> None:
        self.publications[topic.name] = topic

    def receive(self, topic: str, message_type: str, data: bytes, now: int) -> None:
        """Take one CDR message. One that cannot be used is counted and named, never raised."""
        if not 0 <= now - self.monitor.now <= self.longest_leap:
            self._follow_clock(now)
        self.receiving = topic
        self.monitor.received(topic, now)
        try:
            for decode, handlers in self._handlers[topic].items():
                message = decode(data, message_type)
                for handler in handlers:
                    try:
                        handler(message, now)
                    except UnusableMessage as error:  # inputs may share a topic, and the rest may want it
                        self.monitor.dropped(topic, error.reason, str(error))
        except UnusableMessage as error:
            self.monitor.dropped(topic, error.reason, str(error))

    def _follow_clock(self, now: int) -> None:  # noqa: B027 - only some engines hold anything with a stamp
        """The place to notice that the clock has jumped."""

    def has_jumped_back(self, now: int, starts_afresh: bool, kept: str = _ESTIMATE_KEPT) -> bool:
        """Follow the clock, and tell the user if it has gone back."""
        before, self.monitor.now = self.monitor.now, now
        if now >= before - _SMALLEST_JUMP:
            return False
        outcome = "starting afresh" if starts_afresh else kept
        self.monitor.warn(
            "time jump", f"The clock jumped back from {seconds(before):.1f} to {seconds(now):.1f}; {outcome}."
        )
        return True

    @abstractmethod
    def tick(self, now: int) -> Cycle:
        """Run one cycle. The shell calls this every `period` nanoseconds of its clock."""

    def has_urgent_work(self) -> bool:
        """Whether an urgent input has left any."""
        return False

    def is_urgent_work_due(self, now: int) -> bool:
        """Whether a tick could do some of it now."""
        return False

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        """Apply parameters changed at run time, or raise an InputError that says why not."""
        raise InputError(f"{', '.join(changes)} is read at start-up; restart the node to change it.")

    def close(self) -> None:  # noqa: B027 - most engines have nothing to save
        """Save whatever should outlive the node."""


def _shared(first: Topic, second: Topic) -> Topic:
    """One subscription that serves two inputs."""
    types = tuple(each for each in first.types if each in second.types)
    if not types:
        raise InputError(
            f"{first.name} cannot carry both {' or '.join(first.types)} and {' or '.join(second.types)}; "
            "correct the parameter that names this topic."
        )
    required, urgent = first.required or second.required, first.urgent or second.urgent
    return first._replace(types=types, required=required, urgent=urgent)
