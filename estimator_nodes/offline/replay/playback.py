"""A stretch of a bag, as a node that started then, on the sensors' own clock, would have received it."""

import struct
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from statistics import median_low

from estimator_nodes.clock import ANOTHER_CLOCK, SECOND, seconds
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.offline.bags import Bag, Recorded

_CLOCK = "/clock"
_STAMPED = (*decode.READERS, wire.CLOCK, wire.FIX, wire.TWIST_STAMPED)
_BATCH = 64  # messages


def playback(bag: Bag, topics: set[str], latched: set[str], start: int, stop: int) -> Iterator[Recorded]:
    """The recorder may have kept another clock than the robot or the simulator did."""
    lag, timekeepers = _common_clock(bag, start, stop)
    earlier = _still_latched(bag, latched, start)
    if abs(lag) <= ANOTHER_CLOCK:
        return chain(earlier, _read_ahead(bag.messages(topics, start, stop)))
    if _CLOCK in timekeepers:
        first = next(bag.messages([_CLOCK], start, stop))
        messages = chain(earlier, _read_ahead(bag.messages(topics | {_CLOCK}, start, stop)))
        return _by_clock(messages, _stamp_in(first))
    bag.note(f"The stamps are {apart(seconds(lag))} the recorder's clock, and are followed.")
    messages = chain(earlier, _read_ahead(bag.messages(topics | timekeepers, start, stop)))
    return (each for each in _by_stamps(messages, timekeepers, lag) if each[1] in topics)


def apart(lag: float) -> str:
    return f"{abs(lag):,.1f} s {'behind' if lag > 0 else 'ahead of'}"


def _common_clock(bag: Bag, start: int, stop: int) -> tuple[int, set[str]]:
    """How far the clock that most topics keep is behind the recorder's, and which keep it.

    Of two clocks that as many keep, it is the one nearer to the recorder's.
    """
    stamped = [name for name, each in bag.topics.items() if each.type in _STAMPED and "tf_static" not in name]
    samples: defaultdict[str, list[int]] = defaultdict(list)
    for message in bag.messages(stamped, start, stop):
        arrival, topic, *_ = message
        stop = min(stop, arrival + 2 * ANOTHER_CLOCK)
        if arrival > stop:
            break
        if stamp := _stamp_in(message):
            samples[topic].append(arrival - stamp)
    lags = {topic: median_low(each) for topic, each in samples.items()}
    clocks = [
        (lag, {topic for topic in lags if abs(lags[topic] - lag) <= ANOTHER_CLOCK}) for lag in lags.values()
    ]
    return max(clocks, key=lambda each: (len(each[1]), -abs(each[0])), default=(0, set()))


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


def _by_clock(messages: Iterable[Recorded], now: int) -> Iterator[Recorded]:
    for message in messages:
        if message[1] == _CLOCK:
            now = _stamp_in(message) or now
        else:
            yield now, *message[1:]


def _by_stamps(messages: Iterable[Recorded], timekeepers: Collection[str], lag: int) -> Iterator[Recorded]:
    """The lag may drift, as a simulator's does. It leaps only once no stamp has kept to it for a while."""
    now, kept_at = 0, 0
    for message in messages:
        arrival, topic, message_type, data = message
        kept_at = kept_at or arrival
        if topic in timekeepers and (stamp := _stamp_in(message)):
            keeps_to_it = abs(arrival - stamp - lag) <= ANOTHER_CLOCK and message_type != wire.TF
            if keeps_to_it or arrival - kept_at > ANOTHER_CLOCK:  # TF may be post-dated
                lag, kept_at = arrival - stamp, arrival
        now = max(now, arrival - lag)
        yield now, topic, message_type, data


def _stamp_in(message: Recorded) -> int:
    """The time with which a message begins, or zero."""
    *_, message_type, data = message
    try:
        whole, part = struct.unpack_from(
            "<iI" if data[1] else ">iI", data, 8 if message_type == wire.TF else 4
        )
    except (IndexError, struct.error):
        return 0
    return int(whole * SECOND + part)
