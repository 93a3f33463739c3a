"""Reading a file from its start, without the index, which is missing or which rosbags refuses."""

import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from rosbags.rosbag1.reader import Header, ReaderError, RecordType
from rosbags.typesys.msg import normalize_msgtype

from estimator_nodes.offline.bags.recorded import Recorded, has_log, inflate, ros1_to_cdr, ros2_type

_LARGEST_RECORD = 2**30  # a longer one is damage, and must not be allocated
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6  # MCAP's record types


def salvage(path: Path, storage: str) -> Iterator[Recorded]:
    """Every message before any damage, in the order of the file. Damage raises an EOFError."""
    scan = {"mcap": _scan_mcap, "sqlite3": _scan_sqlite, "ros1": _scan_ros1}[storage]
    try:
        yield from scan(path)
    except (struct.error, LookupError, ValueError, sqlite3.Error, ReaderError) as error:
        raise EOFError from error


def _scan_sqlite(path: Path) -> Iterator[Recorded]:
    with TemporaryDirectory() as scratch:
        # On a copy, SQLite may apply the log that a killed recorder left behind.
        copy = shutil.copyfile(path, Path(scratch, "bag"))
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{path}-wal", f"{copy}-wal")
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA writable_schema = ON")  # accepts a file shorter than its header says
            topics = {key: names for key, *names in database.execute("SELECT id, name, type FROM topics")}
            for key, stamp, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
                yield stamp, topics[key][0], topics[key][1], data
    if has_log(path):
        raise EOFError


def _scan_mcap(path: Path) -> Iterator[Recorded]:
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file:
        file.seek(8)
        for kind, body in _mcap_records(file):
            key = int.from_bytes(body[:2], "little")
            if kind == _SCHEMA:
                types[key] = _mcap_string(body, 2)
            elif kind == _CHANNEL:
                channels[key] = _mcap_string(body, 4), types.get(int.from_bytes(body[2:4], "little"), "")
            elif kind == _MESSAGE:
                yield struct.unpack_from("<q", body, 6)[0], *channels[key], body[22:]
            elif kind == _FOOTER:
                return
    raise EOFError


def _mcap_records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    while head := file.read(9):
        kind, size = struct.unpack("<BQ", head)
        body = file.read(min(size, _LARGEST_RECORD))
        if kind == _CHUNK:
            compression = _mcap_string(body, 28)
            records = inflate(body[40 + len(compression) :], compression)
            yield from _mcap_records(BytesIO(records))
            if len(records) != struct.unpack_from("<Q", body, 16)[0]:
                raise EOFError
        elif len(body) == size:
            yield kind, body


def _mcap_string(body: bytes, offset: int) -> str:
    (size,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + size].decode()


def _scan_ros1(path: Path) -> Iterator[Recorded]:
    connections: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file:
        file.readline()
        for header, body in _ros1_records(file):
            if header.get_uint8("op") == RecordType.CONNECTION:
                details = Header.read(BytesIO(struct.pack("<I", len(body)) + body))
                message_type = ros2_type(normalize_msgtype(details.get_string("type")))
                connections[header.get_uint32("conn")] = header.get_string("topic"), message_type
            elif header.get_uint8("op") == RecordType.MSGDATA:
                topic, message_type = connections[header.get_uint32("conn")]
                yield header.get_time("time"), topic, message_type, ros1_to_cdr(body, message_type)
    raise EOFError  # a recorder that ends well writes an index


def _ros1_records(file: BinaryIO) -> Iterator[tuple[Header, bytes]]:
    while file.read(1):
        file.seek(-1, 1)
        header = Header.read(file)
        (size,) = struct.unpack("<I", file.read(4))
        body = file.read(min(size, _LARGEST_RECORD))
        if header.get_uint8("op") == RecordType.CHUNK:
            yield from _ros1_records(BytesIO(inflate(body, header.get_string("compression"))))
        elif len(body) == size:
            yield header, body
