"""The options that several commands share, and what they mean."""

import math
import shlex
from collections.abc import Sequence
from itertools import islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from estimator_nodes.errors import InputError

if TYPE_CHECKING:
    from estimator_nodes.offline.replay.selection import Mount

_MOUNT = "--static-transform"
_MOUNT_WORDS = "PARENT CHILD X Y Z ROLL PITCH YAW"
_BAG_HELP = "A ROS 2 bag's folder, one .mcap or .db3 file, or a ROS 1 bag."


def option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


BagPath = Annotated[Path, Argument(metavar="BAG", help=_BAG_HELP, show_default=False)]
BagPaths = Annotated[list[Path], Argument(metavar="BAG", help=_BAG_HELP, show_default=False)]

Params = Annotated[Path | None, option("Estimator", "FILE", "A ROS parameter file.")]
NodeName = Annotated[str | None, option("Estimator", "NAME", "Which one, if the file holds several.")]
Kind = Annotated[
    str | None,
    option(
        "Estimator", "KIND", "ekf, iekf, eif, ukf, pf or histogram; else as the file implies.", "--filter"
    ),
]
MapFile = Annotated[Path | None, option("Estimator", "FILE", "A map_server YAML file.", "--map")]
Landmarks = Annotated[Path | None, option("Estimator", "FILE", "Landmark positions, CSV or YAML.")]
InitialPose = Annotated[
    tuple[float, float, float] | None, option("Estimator", "X Y YAW", "Where the robot starts.")
]
Assignments = Annotated[
    list[str] | None, option("Estimator", "NAME:=VALUE", "Set a parameter. Repeatable.", "--param", "-p")
]

Mounts = Annotated[
    list[str] | None,
    option("Bag", "8 WORDS", f"{_MOUNT_WORDS}: add or replace a mount. Repeatable.", _MOUNT),
]
Remappings = Annotated[list[str] | None, option("Bag", "FROM:=TO", "Rename a topic. Repeatable.", "--remap")]
Start = Annotated[float, option("Bag", "SECONDS", "Begin this long after the bag's first message.")]
Duration = Annotated[float | None, option("Bag", "SECONDS", "Stop after this long.")]
Truths = Annotated[
    list[Path] | None,
    option("Bag", "FILE", "True poses, TUM or CSV: one file for each bag and namespace.", "--truth"),
]

Namespaces = Annotated[
    list[str] | None, option("Team", "NS", "Run one estimator in each. Repeatable.", "--namespace")
]
LinkDelay = Annotated[float, option("Team", "SECONDS", "How long a message between robots takes.")]
LinkLoss = Annotated[float, option("Team", "SHARE", "The chance that it is lost, from 0 to 1.")]
LinkDuplication = Annotated[float, option("Team", "SHARE", "The chance that it arrives twice.")]

Out = Annotated[Path, option("Output", "DIR", "Where the results go.")]
Overwrite = Annotated[bool, option("Output", None, "Replace earlier results.", "--overwrite")]
NoReport = Annotated[bool, option("Output", None, "Leave out report.html.", "--no-report")]
RecordBag = Annotated[bool, option("Output", None, "Also write the output topics as a bag.", "--bag")]

Jobs = Annotated[
    int | None, option("Computing", "N", "How many processes; else one for each core.", "--jobs")
]
Scheduler = Annotated[str | None, option("Computing", "ADDRESS", "Run on this Dask cluster.")]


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


def mounts_from(texts: Sequence[str] | None) -> list["Mount"]:
    from estimator_nodes.models.transform import Transform
    from estimator_nodes.offline.replay.selection import Mount

    mounts = []
    for text in texts or ():
        try:
            parent, child, *words = shlex.split(text)
            x, y, z, roll, pitch, yaw = numbers = [float(word) for word in words]
        except ValueError:
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)):
            raise InputError(f"{_MOUNT} {text} needs two frames and six numbers: {_MOUNT_WORDS}.")
        mounts.append(Mount(parent, child, Transform.from_rpy((x, y, z), (roll, pitch, yaw))))
    return mounts


def pairs_from(texts: Sequence[str] | None, option: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = text.partition(":=")
        if not name.strip() or not value:
            raise InputError(f"{option} {text} needs a name, := and a value, with no spaces between them.")
        pairs[name.strip()] = value
    return pairs


def overrides_from(
    map_file: Path | None,
    landmarks: Path | None,
    initial_pose: tuple[float, float, float] | None,
    assignments: Sequence[str] | None,
) -> dict[str, Any]:
    """The parameters that these options stand for."""
    from estimator_nodes.settings.parameter_files import parse_value

    files = {"map_file": map_file, "landmarks_file": landmarks}
    values: dict[str, Any] = {name: str(path.absolute()) for name, path in files.items() if path}
    if initial_pose:
        if abs(yaw := initial_pose[2]) > math.tau:
            raise InputError(f"--initial-pose has a yaw of {yaw:g}, over a full turn; give it in radians.")
        values["set_initial_pose"] = True
        values.update(
            zip(("initial_pose.x", "initial_pose.y", "initial_pose.yaw"), initial_pose, strict=True)
        )
    return values | {name: parse_value(text) for name, text in pairs_from(assignments, "-p").items()}
