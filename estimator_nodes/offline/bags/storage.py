"""One file of a bag: MCAP, SQLite or ROS 1, compressed or not, whole or not."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import rosbag2

from estimator_nodes.errors import InputError
from estimator_nodes.offline.bags.recorded import (
    ZSTD_MAGIC,
    Recorded,
    absolute,
    decompressed,
    has_log,
    inflate,
    ros1_to_cdr,
    ros2_type,
)

_MAGICS = {b"\x89MCAP": "mcap", b"SQLite format 3": "sqlite3", b"#ROSBAG": "ros1", ZSTD_MAGIC: "zstd"}
_REPAIRS = {"mcap": "mcap recover", "sqlite3": "sqlite3 FILE .recover", "ros1": "rosbag reindex"}


class StorageFile:
    """Read on its own: rosbags, given a folder, skips topics whose QoS metadata.yaml words differently."""

    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        self.path = path
        self.is_cut_off = False
        self._cleanup = cleanup
        plain = self._unpack(path) if _storage_of(path) == "zstd" else path
        storage = _storage_of(plain)
        if storage not in _REPAIRS:
            raise InputError(f"{path} is not a bag: it is neither MCAP, SQLite nor a ROS 1 bag.")
        try:
            self._reader, self._is_ros1 = self._open(plain, storage), storage == "ros1"
        except PermissionError:
            raise
        except Exception:  # damage can surface as any error at all, and so can what is new to rosbags
            self._reader, self._is_ros1 = self._open(self._salvage(plain, storage), "sqlite3"), False
        span = self._reader if self._is_ros1 else self._reader.metadata
        self.start: int = span.start_time
        self.end: int = span.end_time - 1

    def topics(self) -> Iterator[tuple[str, str, int]]:
        """The name, type and message count of each recorded publisher."""
        for connection in self._reader.connections:
            yield absolute(connection.topic), ros2_type(connection.msgtype), connection.msgcount

    def messages(self, topics: Collection[str], start: int | None, stop: int | None) -> Iterator[Recorded]:
        wanted = [each for each in self._reader.connections if absolute(each.topic) in topics]
        if not wanted:
            return
        names = {each.id: (absolute(each.topic), ros2_type(each.msgtype)) for each in wanted}
        # rosbags refuses an MCAP file with no index if two messages are out of order. A replay does not mind.
        unindexed = hasattr(self._reader, "messages_scan") and not self._reader.chunks
        read = self._reader.messages_scan if unindexed else self._reader.messages
        for connection, now, data in read(wanted, start, stop):
            topic, message_type = names[connection.id]
            if self._is_ros1:
                data = ros1_to_cdr(data, message_type)
            elif data[:4] == ZSTD_MAGIC:
                data = inflate(data, "zstd")
            yield now, topic, message_type, data

    def _open(self, path: Path, storage: str) -> Any:
        if has_log(path):
            raise InputError("the last messages are still in SQLite's log")
        reader: Any
        if storage == "ros1":
            from rosbags import rosbag1

            reader = rosbag1.Reader(path)
        else:
            reader = rosbag2.Reader.STORAGE_PLUGINS[".mcap" if storage == "mcap" else ".db3"](path)
        reader.open()
        self._cleanup.callback(reader.close)
        return reader

    def _unpack(self, path: Path) -> Path:
        plain = self._scratch() / "unpacked"
        with path.open("rb") as packed, plain.open("wb") as file:
            file.writelines(decompressed(iter(lambda: packed.read(2**16), b""), "zstd"))
        return plain

    def _salvage(self, path: Path, storage: str) -> Path:
        """Copy what can be read into a sound SQLite file, which also sorts it by time."""
        from estimator_nodes.offline.bags.salvage import salvage

        copy = self._scratch() / "salvaged"
        connections: dict[tuple[str, str], Any] = {}
        self.is_cut_off = True
        with rosbag2.Writer(copy, version=8) as writer, suppress(EOFError):
            for now, topic, message_type, data in salvage(path, storage):
                if (topic, message_type) not in connections:
                    added = writer.add_connection(topic, message_type, msgdef="", rihs01="unknown")
                    connections[topic, message_type] = added
                writer.write(connections[topic, message_type], now, data)
            self.is_cut_off = False
        if self.is_cut_off and not connections:
            raise InputError(
                f"{self.path} is damaged, and no message in it can be read; "
                f"copy it again, or try to repair it with `{_REPAIRS[storage]}`."
            )
        return copy / "salvaged.db3"

    def _scratch(self) -> Path:
        return Path(self._cleanup.enter_context(TemporaryDirectory(prefix="estimator-")))


def _storage_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(16)
    return next((name for magic, name in _MAGICS.items() if head.startswith(magic)), "")
