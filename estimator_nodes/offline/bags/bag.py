"""A bag: a ROS 2 folder, one of its files, or a ROS 1 file."""

import heapq
import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from operator import itemgetter
from pathlib import Path

from estimator_nodes.clock import seconds
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import note_input
from estimator_nodes.offline.bags.recorded import Recorded, RecordedTopic
from estimator_nodes.offline.bags.storage import StorageFile

_STORAGE_NAME = r"\.(?:mcap|db3)(?:\.zstd)?"


class Bag:
    """Streams messages in order of arrival. What cannot be read is skipped, and named in `damage`."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.damage: list[str] = []  # anything here makes a result partial
        self._notes: dict[str, None] = {}
        with ExitStack() as cleanup:
            self._files = self._open_files(cleanup)
            self._cleanup = cleanup.pop_all()
        self.topics = self._count_topics()
        self.start = min(file.start for file in self._files)
        self.end = max(file.end for file in self._files)

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def __len__(self) -> int:
        return sum(topic.messages for topic in self.topics.values())

    def messages(
        self, topics: Collection[str] | None = None, start: int | None = None, stop: int | None = None
    ) -> Iterator[Recorded]:
        """The messages on `topics` (default: all) that arrived from `start` up to, not including, `stop`."""
        wanted = set(self.topics if topics is None else topics)
        for files in _overlapping(self._files):
            streams = [self._until_damage(file, wanted, start, stop) for file in files]
            yield from streams[0] if len(streams) == 1 else heapq.merge(*streams, key=itemgetter(0))

    def note(self, text: str) -> None:
        self._notes[text] = None

    @property
    def notes(self) -> list[str]:
        """To be asked once the estimators are built, since a user's sensor may bring a type of its own."""
        unknown = ", ".join(
            f"{name} ({topic.type})"
            for name, topic in self.topics.items()
            if topic.messages and not _is_known(topic.type)
        )
        note = f"These topics have types that no estimator reads without a custom sensor: {unknown}."
        return [*self._notes, note] if unknown else [*self._notes]

    def describe_topics(self) -> str:
        listed = [f"{name} ({topic.type})" for name, topic in self.topics.items() if topic.messages]
        return ", ".join(listed) or "no messages"

    def _open_files(self, cleanup: ExitStack) -> list[StorageFile]:
        files, failures = [], []
        for path in self._paths():
            try:
                files.append(StorageFile(note_input(path), cleanup))
            except InputError as error:
                failures.append(str(error))
            except OSError as error:
                failures.append(f"{path} cannot be read: {error.strerror}.")
        if not files:
            raise InputError(failures[0])
        self.damage += failures + [_cut_off(file, file.end) for file in files if file.is_cut_off]
        return files

    def _paths(self) -> list[Path]:
        if not self.path.exists():
            raise InputError(f"{self.path} does not exist; give a ROS 2 bag's folder or a bag file.")
        folder = self.path.parent if self.path.name == "metadata.yaml" else self.path
        if not folder.is_dir():
            return [self.path]
        found = {path.name for path in folder.iterdir() if re.search(_STORAGE_NAME + "$", path.name)}
        found -= {f"{name}.zstd" for name in found}  # a player leaves unpacked copies beside the packed
        if not found:
            inside = sorted(
                [*folder.glob("*.bag"), *(each.parent for each in folder.glob("*/metadata.yaml"))]
            )
            hint = f"did you mean {inside[0]}?" if inside else "give a ROS 2 bag's folder or a bag file."
            raise InputError(f"{folder} holds no .mcap or .db3 file; {hint}")
        self._compare_with_metadata(folder / "metadata.yaml", found)
        return [folder / name for name in sorted(found) if not name.startswith("._")]

    def _compare_with_metadata(self, metadata: Path, found: set[str]) -> None:
        """The files know all the rest, so metadata.yaml serves only to notice that one is missing."""
        if not metadata.is_file():
            self.note(f"{metadata.parent} has no metadata.yaml; its files were read without it.")
            return
        listed = re.findall(rf"([^\s/'\"]+{_STORAGE_NAME})", note_input(metadata).read_text(errors="replace"))
        for name in sorted({name.removesuffix(".zstd") for name in listed}):
            if not any(each.removesuffix(".zstd").endswith(name) for each in found):
                self.damage.append(f"{metadata} lists {name}, which is missing; the rest was read.")

    def _count_topics(self) -> dict[str, RecordedTopic]:
        topics: dict[str, RecordedTopic] = {}
        for name, message_type, count in sorted(each for file in self._files for each in file.topics()):
            known = topics.get(name, RecordedTopic(message_type, 0))
            topics[name] = RecordedTopic(
                known.type if known.messages else message_type, known.messages + count
            )
        return topics

    def _until_damage(
        self, file: StorageFile, topics: set[str], start: int | None, stop: int | None
    ) -> Iterator[Recorded]:
        message = (file.start, "", "", b"")
        try:
            for message in file.messages(topics, start, stop):  # the last one dates the damage
                yield message
        except Exception:  # damage can surface as any error at all
            if (text := _cut_off(file, message[0])) not in self.damage:
                self.damage.append(text)


def _is_known(message_type: str) -> bool:
    """The commonest types are known without loading all the rest, which takes a moment."""
    return message_type in decode.READERS or message_type in wire.typestore().fielddefs


def _cut_off(file: StorageFile, last_good: int) -> str:
    return f"{file.path} is cut off or damaged; its last good message is at {seconds(last_good):.3f}."


def _overlapping(files: list[StorageFile]) -> list[list[StorageFile]]:
    """Group the files that must be read together, so that a long split bag is read one file at a time."""
    groups: list[list[StorageFile]] = []
    for file in sorted(files, key=lambda file: file.start):
        if groups and file.start < max(other.end for other in groups[-1]):
            groups[-1].append(file)
        else:
            groups.append([file])
    return groups
