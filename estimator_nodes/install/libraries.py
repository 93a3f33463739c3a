"""The libraries that we need, and a private folder for those that the system lacks or has too old.

It uses the standard library alone, since it has to work before the rest is there. setup.py reads it too.
"""

import os
import re
import shlex
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

# The oldest version of each that the tests pass with.
FOR_NODES = {
    "numba": "0.59",
    "numpy": "1.26",
    "pillow": "9.2",
    "pygeomag": "1.1",
    "pypcd4": "1.5.1",
    "pyproj": "3.4",
    "pyyaml": "6.0",
    "rosbags": "0.11.9",  # which brings lz4 and, before Python 3.14, backports.zstd
    "scipy": "1.11",
    "trimesh": "5.2",
}
FOR_EVERYTHING = FOR_NODES | {
    "jinja2": "3.0",
    "joblib": "1.4",
    "matplotlib": "3.8",
    "rich": "13",
    "typer": "0.15",
}


def private_folder() -> Path:
    """Each Python has its own, so that a virtual environment never sees what the system's was given."""
    data = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")  # noqa: PTH111 - never raises
    python = "-".join([*Path(sys.prefix).parts[1:], f"python3.{sys.version_info.minor}"])
    return Path(data, "estimator_nodes", python)


def use_private_folder() -> None:
    if os.path.isdir(folder := private_folder()):  # noqa: PTH112 - never raises
        sys.path.insert(0, str(folder))
        # A newer Matplotlib finds the system's 3-D toolkit and complains, although we draw nothing in 3-D.
        warnings.filterwarnings("ignore", "Unable to import Axes3D")


@contextmanager
def hidden(module: str) -> Iterator[None]:
    """Within this, importing it raises ImportError, as if it were not installed."""
    loaded = sys.modules.get(module)
    sys.modules[module] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[module]
        if loaded:
            sys.modules[module] = loaded


def version_of(name: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def unmet(needs: Mapping[str, str]) -> dict[str, str]:
    """What is wrong with each library that will not do."""
    found = {name: version_of(name) for name in needs}
    return {
        name: f"{name} {version} is older than {needs[name]}" if version else f"{name} is missing"
        for name, version in found.items()
        if not version or _numbers(version) < _numbers(needs[name])
    }


def require(needs: Mapping[str, str]) -> None:
    """End the program with one line, where an import would end it with a traceback."""
    if problems := unmet(needs):
        sys.exit(f"{', '.join(problems.values())}; {_advice()}.")
    sys.excepthook = _name_broken_library


def _name_broken_library(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    """One may be damaged, or built for another Python or NumPy. Any other error keeps its traceback."""
    frames = (frame for frame, _ in traceback.walk_tb(trace) if frame.f_code.co_name == "<module>")
    packages = (frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames)
    library = next((name for name in packages if name not in ("__main__", "estimator_nodes")), None)
    if not library:
        return sys.__excepthook__(kind, error, trace)
    fix = "use the Python that the sourced ROS was built for" if library == "rclpy" else _advice()
    cause = str(error).strip().partition("\n")[0]
    return print(f"{library} cannot be imported ({kind.__name__}: {cause}); {fix}.", file=sys.stderr)


def _advice() -> str:
    return f"run `{shlex.quote(sys.executable)} -m estimator_nodes.install`, which changes no other program"


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
