"""What a bag holds."""

from typing import NamedTuple

Recorded = tuple[int, str, str, bytes]
"""One message: the time of its arrival, its topic, its type and its CDR bytes."""


class RecordedTopic(NamedTuple):
    type: str
    messages: int


def absolute(topic: str) -> str:
    """Recorders may leave out the leading slash."""
    return "/" + topic.lstrip("/")
