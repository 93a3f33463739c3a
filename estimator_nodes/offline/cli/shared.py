"""The options that say how a bag is played and what runs on it, and what they mean."""

import inspect
import math
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, is_dataclass
from functools import wraps
from itertools import islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import note_input
from estimator_nodes.offline.cli.options import Assignments, option

if TYPE_CHECKING:
    from estimator_nodes.core.settings.parameter_files import ParameterFile
    from estimator_nodes.offline.replay.selection import Mount, Window
    from estimator_nodes.offline.replay.setup import Setup

_OUTPUTS = ("out", "write")
_MOUNT = "--static-transform"
_MOUNT_WORDS = "PARENT CHILD X Y Z ROLL PITCH YAW"
_MOUNT_HELP = f"{_MOUNT_WORDS}: add or replace a mount. Repeatable."
_REMAP_HELP = "Rename the topic FROM to TO, for all nodes or, as NODE:FROM:=TO, for one. Repeatable."
_NODE_HELP = "Which of the file's nodes to run. Repeat it to run several together."


@dataclass(frozen=True)
class BagOptions:
    static_transform: Annotated[list[str] | None, option("Bag", "8 WORDS", _MOUNT_HELP)] = None
    remap: Annotated[list[str] | None, option("Bag", "FROM:=TO", _REMAP_HELP)] = None
    start: Annotated[float, option("Bag", "SECONDS", "Begin this long after the bag's first message.")] = 0.0
    duration: Annotated[float | None, option("Bag", "SECONDS", "Stop after this long.")] = None

    @property
    def mounts(self) -> list["Mount"]:
        return [_mount(text) for text in self.static_transform or ()]

    @property
    def remappings(self) -> dict[str, str]:
        return _pairs(self.remap, "--remap")

    @property
    def window(self) -> "Window":
        from estimator_nodes.offline.replay.selection import Window

        return Window(self.start, self.duration)


@dataclass(frozen=True)
class RunOptions(BagOptions):
    node: Annotated[list[str] | None, option("Estimator", "NAME", _NODE_HELP)] = None
    map: Annotated[
        Path | None, option("Estimator", "FILE", "A map_server YAML file, or a PCD or PLY cloud.")
    ] = None
    landmarks: Annotated[Path | None, option("Estimator", "FILE", "Landmark positions, CSV or YAML.")] = None
    initial_pose: Annotated[
        tuple[float, float, float] | None, option("Estimator", "X Y YAW", "Where the robot starts.")
    ] = None
    assignments: Assignments = None

    def setup(
        self,
        params: Sequence[Path] | None = None,
        kind: str | None = None,
        namespaces: Sequence[str] | None = None,
    ) -> "Setup":
        from estimator_nodes.offline.replay.setup import Setup

        overrides = self._implied_values() | assigned_values(self.assignments)
        file = parameter_file(params)
        return Setup(file, self.node or (), kind, overrides, namespaces or (), self.remappings, self.mounts)

    def _implied_values(self) -> dict[str, Any]:
        """The parameters that --map, --landmarks and --initial-pose stand for."""
        files = {"map_file": self.map, "landmarks_file": self.landmarks}
        values: dict[str, Any] = {name: str(path.absolute()) for name, path in files.items() if path}
        return values | start_values(self.initial_pose)


def start_values(initial_pose: tuple[float, float, float] | None) -> dict[str, Any]:
    """The parameters that --initial-pose stands for."""
    if not initial_pose:
        return {}
    x, y, yaw = initial_pose
    if abs(yaw) > math.tau:
        raise InputError(f"--initial-pose has a yaw of {yaw:g}, over a full turn; give it in radians.")
    return {"set_initial_pose": True, "initial_pose.x": x, "initial_pose.y": y, "initial_pose.yaw": yaw}


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of the command's one dataclass parameter as options of the command itself."""
    own = list(inspect.signature(command).parameters.values())
    ((index, group),) = ((index, each) for index, each in enumerate(own) if is_dataclass(each.annotation))
    shared = inspect.signature(group.annotation).parameters
    own[index : index + 1] = [each.replace(kind=group.kind) for each in shared.values()]

    @wraps(command)
    def gather(**values: Any) -> None:
        _note_inputs(value for name, value in values.items() if name not in _OUTPUTS)
        options = group.annotation(**{name: values.pop(name) for name in shared})
        command(**values, **{group.name: options})

    vars(gather)["__signature__"] = inspect.Signature(own)
    gather.__annotations__ = {each.name: each.annotation for each in own}
    return gather


def _note_inputs(values: Iterable[object]) -> None:
    """Before they are read, so that an output that would replace one is refused before the work."""
    for value in values:
        if isinstance(value, Path):
            note_input(value)
        elif isinstance(value, list):
            _note_inputs(value)


def parameter_file(paths: Sequence[Path] | None) -> "ParameterFile | None":
    from estimator_nodes.core.settings.parameter_files import MergedFiles

    return MergedFiles.read_all(paths) if paths else None


def join_mounts(arguments: Sequence[str]) -> list[str]:
    """Typer has no repeatable option with several values, so each mount's words become one."""
    joined, words = [], iter(arguments)
    for word in words:
        joined.append(word)
        if word == _MOUNT:
            given = list(takewhile(lambda each: not each.startswith("--"), islice(words, 8)))
            if len(given) < 8:
                raise InputError(f"{_MOUNT} has {len(given)} values; it needs 8: {_MOUNT_WORDS}.")
            joined.append(shlex.join(given))
    return joined


def assigned_values(assignments: Sequence[str] | None) -> dict[str, Any]:
    from estimator_nodes.core.settings.parameter_files import parse_value

    return {name: parse_value(text) for name, text in _pairs(assignments, "-p").items()}


def truths_by_bag(
    truths: Sequence[Path] | None, bags: Sequence[Path], namespaces: Sequence[str] | None
) -> list[tuple[Path, Sequence[Path]]]:
    robots = len(namespaces or ()) or 1
    if truths and len(truths) != len(bags) * robots:
        raise InputError(
            f"--truth must be given once for each bag and namespace, in order: "
            f"{len(bags) * robots} in all, not {len(truths)}."
        )
    return [(bag, (truths or [])[index * robots : (index + 1) * robots]) for index, bag in enumerate(bags)]


def _mount(text: str) -> "Mount":
    from estimator_nodes.models.transform import Transform
    from estimator_nodes.offline.replay.selection import Mount

    try:
        parent, child, *words = shlex.split(text)
        x, y, z, roll, pitch, yaw = numbers = [float(word) for word in words]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{_MOUNT} {text} needs two frames and six numbers: {_MOUNT_WORDS}.")
    if (angle := max(map(abs, numbers[3:]))) > math.tau:
        raise InputError(f"{_MOUNT} {text} has an angle of {angle:g}, over a full turn; give it in radians.")
    return Mount(parent, child, Transform.from_rpy((x, y, z), (roll, pitch, yaw)))


def _pairs(texts: Sequence[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = text.partition(":=")
        if not name.strip() or not value:
            raise InputError(f"{flag} {text} needs a name, := and a value, with no spaces between them.")
        pairs[name.strip()] = value
    return pairs
