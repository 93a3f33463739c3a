"""A simulator's bag may be recorded in wall time. Its /clock then tells what time a node would have seen."""

from collections.abc import Iterator
from contextlib import suppress

from estimator_nodes.clock import SECOND
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.messages import wire
from estimator_nodes.offline.bags import Bag, Recorded


def on_simulated_clock(bag: Bag, messages: Iterator[Recorded]) -> Iterator[Recorded]:
    readings = _clock_readings(bag)
    arrival, time = next(readings, (0, 0))
    return messages if abs(arrival - time) < SECOND else _retimed(messages, time, readings)


def _retimed(
    messages: Iterator[Recorded], now: int, readings: Iterator[tuple[int, int]]
) -> Iterator[Recorded]:
    following = next(readings, None)
    for arrival, topic, message_type, data in messages:
        while following and following[0] <= arrival:
            now, following = following[1], next(readings, None)
        yield now, topic, message_type, data


def _clock_readings(bag: Bag) -> Iterator[tuple[int, int]]:
    for arrival, _, _, data in bag.messages(["/clock"]):
        with suppress(UnusableMessage):
            time = wire.decode(data, wire.CLOCK).clock
            yield arrival, time.sec * SECOND + time.nanosec
