"""Loading a user's own Python class, by the name that a parameter gives."""

import hashlib
import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import note_input, user_path

Base = TypeVar("Base")
_OUR_FOLDER = Path(__file__).parents[1]


def load_class(reference: str, base: type[Base]) -> type[Base]:
    """`reference` is `package.module:Class` or `path/to/file.py:Class`. This runs that module's code."""
    source, _, name = reference.rpartition(":")
    path = user_path(source) if source.endswith(".py") else None
    if path and not path.is_file():
        raise InputError(f"there is no file {path.absolute()}; correct the path.")
    try:
        module = _run(note_input(path).resolve()) if path else importlib.import_module(source)
    except Exception as error:  # the user's code can fail in any way
        raise InputError(f"{source} cannot be imported: {describe(error)}.") from error
    found = getattr(module, name, None)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{source} has no class {name} that derives from {base.__name__}; correct the name.")
    return found


def describe(error: Exception) -> str:
    """An exception on one line, with the place in the user's code that it came from."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
    for frame in traceback.extract_tb(error.__traceback__):
        path = Path(frame.filename)
        if path.is_file() and not path.is_relative_to(_OUR_FOLDER) and path.parent.name != "importlib":
            return f"{text} ({path.name}, line {frame.lineno})"
    return text


def _run(path: Path) -> ModuleType:
    # The name is the file's own, whatever else is called that, and the same in each run for numba's cache.
    name = f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
