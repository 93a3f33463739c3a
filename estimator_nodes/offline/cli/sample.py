"""`estimator sample`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from estimator_nodes.errors import InputError


class SampleKind(str, Enum):
    indoor = "indoor"
    rover = "rover"


def sample(
    kind: Annotated[SampleKind, typer.Argument(help="A robot with a lidar and a map, or one with GPS.")],
    folder: Annotated[Path, typer.Argument(help="A new folder for the bag and the true path.")],
) -> None:
    """Write a simulated bag to try the other commands on."""
    from estimator_nodes.files.atomic import atomic_directory
    from estimator_nodes.offline.cli.console import say
    from estimator_nodes.offline.samples import write_indoor, write_rover

    if folder.exists():
        raise InputError(f"{folder} already exists; name a new folder.")
    with atomic_directory(folder) as draft:
        (write_indoor if kind is SampleKind.indoor else write_rover)(draft)
    say(f"{folder} holds {', '.join(sorted(path.name for path in folder.iterdir()))}.")
