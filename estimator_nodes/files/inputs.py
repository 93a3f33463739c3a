"""The files that a command reads. It may write over none of them, whatever name leads there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from estimator_nodes.errors import InputError

_inputs: ContextVar[set[Path]] = ContextVar("inputs")


@contextmanager
def sparing_inputs() -> Iterator[set[Path]]:
    """For the length of a command. A node is not one: it reads its saved pose in order to replace it."""
    token = _inputs.set(set())
    try:
        yield _inputs.get()
    finally:
        _inputs.reset(token)


def user_path(text: str) -> Path:
    """As in a shell, the `~name` of no user stays as it is. `Path.expanduser` would raise."""
    return Path(os.path.expanduser(text))  # noqa: PTH111


def note_input(path: Path) -> Path:
    """Every reader calls this with what it opens."""
    _inputs.get(set()).add(path.absolute())
    return path


def refuse_if_input(output: Path) -> None:
    """Every writer calls this with the file or folder that it is about to replace."""
    inputs = {_identity(path): path for path in _inputs.get(set())}
    for path in (output, *output.rglob("*")) if inputs and _identity(output) else ():
        if (identity := _identity(path)) and identity in inputs:
            raise InputError(
                f"The output would replace {inputs[identity]}, which is an input; choose another name."
            )


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino
