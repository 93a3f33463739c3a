"""A stretch of a bag, as a node that started then would have received it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.offline.bags import Bag, Recorded

_CLOCK = "/clock"
_BATCH = 64  # messages


def playback(bag: Bag, topics: set[str], latched: set[str], start: int, stop: int) -> Iterator[Recorded]:
    """A simulator's bag may be recorded in wall time. Its /clock then tells the time of arrival."""
    earlier = _still_latched(bag, latched, start)
    first = next(bag.messages([_CLOCK], start, stop), None)
    if first is None or abs(first[0] - (time := _reading(first[3], otherwise=first[0]))) < SECOND:
        return chain(earlier, _read_ahead(bag.messages(topics, start, stop)))
    return _retimed(chain(earlier, _read_ahead(bag.messages(topics | {_CLOCK}, start, stop))), time)


def _read_ahead(messages: Iterator[Recorded]) -> Iterator[Recorded]:
    """In batches, the reader and the estimator each keep the processor's cache for longer."""
    return chain.from_iterable(iter(lambda: list(islice(messages, _BATCH)), []))


def _still_latched(bag: Bag, topics: set[str], start: int) -> Iterator[Recorded]:
    """The last message of each topic, and all static TF."""
    kept: dict[tuple[str, bytes], Recorded] = {}
    if start > bag.start:
        for _, topic, message_type, data in bag.messages(topics, stop=start):
            kept[topic, data if message_type == wire.TF else b""] = (start, topic, message_type, data)
    yield from kept.values()


def _retimed(messages: Iterable[Recorded], now: int) -> Iterator[Recorded]:
    for _, topic, message_type, data in messages:
        if topic == _CLOCK:
            now = _reading(data, otherwise=now)
        else:
            yield now, topic, message_type, data


def _reading(data: bytes, otherwise: int) -> int:
    with suppress(UnusableMessage):
        time = wire.decode(data, wire.CLOCK).clock
        return int(time.sec * SECOND + time.nanosec)
    return otherwise
