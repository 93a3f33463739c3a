"""What a bag holds, and how its bytes become CDR: by decompressing them, or by rewriting ROS 1 messages."""

import bz2
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import lz4.frame
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from estimator_nodes.core.messages import wire

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Recorded = tuple[int, str, str, bytes]
"""One message: the time of its arrival, its topic, its type and its CDR bytes."""

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # no CDR message starts with it

_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_RENAMED = {"tf/msg/tfMessage": wire.TF}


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


def decompressed(pieces: Iterable[bytes], compression: str) -> Iterator[bytes]:
    """Decompress a stream, and stop quietly where it is cut off or damaged."""
    if compression in ("", "none"):
        yield from pieces
        return
    decompressor = _DECOMPRESSORS[compression]()
    with suppress(zstd.ZstdError, RuntimeError, EOFError, OSError):
        for piece in pieces:
            yield decompressor.decompress(piece)


def inflate(data: bytes, compression: str) -> bytes:
    return b"".join(decompressed([data], compression))


def ros2_type(ros1_type: str) -> str:
    return _RENAMED.get(ros1_type, ros1_type)


def ros1_to_cdr(data: bytes, message_type: str) -> bytes:
    """A message that cannot be converted comes back empty, and so counts as malformed."""
    if message_type in wire.typestore().fielddefs:
        conversions: tuple[Callable[[bytes, str], memoryview], ...] = (wire.typestore().ros1_to_cdr, _migrate)
        for convert in conversions:
            try:
                return bytes(convert(data, message_type))
            except (SerdeError, KeyError, IndexError):
                continue
    return b""


def _migrate(data: bytes, message_type: str) -> memoryview:
    """Copy field by field: slower, but right for types that have gained fields, such as markers."""
    from rosbags.convert.converter import migrate_bytes

    old, plans = _noetic()
    new = wire.typestore()
    return migrate_bytes(old, new, message_type, message_type, plans, data, src_is2=False, dst_is2=True)


@cache
def _noetic() -> tuple[Typestore, dict[str, object]]:
    return get_typestore(Stores.ROS1_NOETIC), {}
