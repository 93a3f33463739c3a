"""What a bag holds."""

from pathlib import Path
from typing import NamedTuple

Recorded = tuple[int, str, str, bytes]
"""One message: the time of its arrival, its topic, its type and its CDR bytes."""


class RecordedTopic(NamedTuple):
    type: str
    messages: int


def has_log(path: Path) -> bool:
    """A recorder that is killed leaves its last messages in SQLite's log."""
    log = Path(f"{path}-wal")
    return log.exists() and log.stat().st_size > 0


def absolute(topic: str) -> str:
    """Recorders may leave out the leading slash."""
    return "/" + topic.lstrip("/")
