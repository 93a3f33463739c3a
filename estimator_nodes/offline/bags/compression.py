"""The compressions that recorders use, read as far as the data goes."""

import bz2
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # no CDR message starts with it

_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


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
