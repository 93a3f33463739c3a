"""Writing a ROS 2 bag."""

from collections.abc import Collection, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rosbags import interfaces
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from estimator_nodes.core.messages import wire
from estimator_nodes.files.atomic import atomic_directory
from estimator_nodes.offline.bags.recorded import Recorded

_LATCHED = interfaces.Qos(
    history=interfaces.QosHistory.KEEP_LAST,
    depth=1,
    reliability=interfaces.QosReliability.RELIABLE,
    durability=interfaces.QosDurability.TRANSIENT_LOCAL,
    deadline=interfaces.QosTime(0, 0),
    lifespan=interfaces.QosTime(0, 0),
    liveliness=interfaces.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=interfaces.QosTime(0, 0),
    avoid_ros_namespace_conventions=False,
)


class BagWriter:
    """A compressed MCAP bag, which appears at `path` when the `with` block ends without an error."""

    def __init__(self, path: Path | str, latched: Collection[str] = (), overwrite: bool = False) -> None:
        self._path = Path(path)
        self._latched = {"/tf_static", *latched}
        self._overwrite = overwrite
        self._connections: dict[str, interfaces.Connection] = {}

    def __enter__(self) -> "BagWriter":
        with ExitStack() as cleanup:
            folder = cleanup.enter_context(atomic_directory(self._path, overwrite=self._overwrite))
            inner = folder / "bag"  # rosbags insists on making the folder itself
            cleanup.callback(_move_up, inner)
            self._writer = Writer(inner, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
            cleanup.enter_context(self._writer)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._cleanup.__exit__(*failure)

    def write(self, now: int, topic: str, message_type: str, data: bytes) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic,
                message_type,
                typestore=wire.typestore(),
                offered_qos_profiles=[_LATCHED] if topic in self._latched else [],
            )
        self._writer.write(self._connections[topic], now, data)

    def write_all(self, messages: Iterable[Recorded]) -> None:
        for message in messages:
            self.write(*message)


def _move_up(folder: Path) -> None:
    if folder.is_dir():
        for path in list(folder.iterdir()):
            path.rename(folder.parent / path.name)
        folder.rmdir()
