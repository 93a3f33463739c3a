"""Writing that is all or nothing: a full disk or Ctrl-C leaves no half-written file under the real name."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import refuse_if_input


@contextmanager
def atomic_write(path: str | Path, mode: str = "w", overwrite: bool = False) -> Iterator[IO[Any]]:
    """Open a draft, in mode "w" or "wb", that becomes `path` if the block ends normally."""
    path = Path(path)
    with _draft_of(path) as draft:
        if path.exists() and not (overwrite and path.is_file()):
            raise InputError(f"{path} already exists; remove it or choose another name.")
        with draft.open(mode) if "b" in mode else draft.open(mode, encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        refuse_if_input(path)  # it may have been read meanwhile
        draft.replace(path.resolve())


@contextmanager
def atomic_directory(path: str | Path, overwrite: bool = False) -> Iterator[Path]:
    """Make a draft directory that becomes `path` if the block ends normally. An empty `path` may exist."""
    path = Path(path)
    with _draft_of(path) as draft:
        if Path.cwd().is_relative_to(path.resolve()):
            raise InputError(f"{path} holds the working directory; choose a directory of its own.")
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; name a directory.")
        if path.exists() and any(path.iterdir()) and not overwrite:
            raise InputError(f"{path} already holds files; remove it or choose another name.")
        draft.mkdir()
        yield draft
        refuse_if_input(path)
        _replace_directory(path.resolve(), draft, overwrite)


def _replace_directory(path: Path, draft: Path, overwrite: bool) -> None:
    if not (overwrite and path.exists()):
        draft.replace(path)
        return
    # A rename cannot replace a directory that holds files, so the old one steps aside first.
    old = draft.with_suffix(".old")
    try:
        path.replace(old)
        draft.replace(path)
    finally:
        if not path.exists():
            old.replace(path)
    shutil.rmtree(old)


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """A hidden name on the same file system as `path`. Whatever is left under it is removed."""
    refuse_if_input(path)
    folder = path.resolve().parent
    draft = folder / f".{path.name[:40]}.{uuid.uuid4().hex[:8]}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield draft
    except InputError as error:  # the user knows a file within the draft only by its final name
        error.args = (str(error).replace(str(draft), str(path)),)
        raise
    except OSError as error:
        cause = error.strerror or error
        raise InputError(
            f"{path} cannot be written ({cause}); free space or choose another place."
        ) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            draft.unlink()
