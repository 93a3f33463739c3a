"""`python3 -m estimator_nodes.install` gets the libraries that the system lacks or has too old.

They go into a folder that only this package looks in. It takes no root, and changes no other program.
"""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from estimator_nodes.install import libraries
from estimator_nodes.system.signals import StopSignals

# A library of the right version may still be damaged, or built for another NumPy.
_TRIAL = """
import estimator_nodes
import typer, rich.console, yaml, jinja2, joblib, PIL.Image, pygeomag, pyproj, rosbags.highlevel
import matplotlib.figure, scipy.ndimage, scipy.optimize
from estimator_nodes.filters import rotation
assert rotation.wrap(7.0) < 1
"""


def main() -> None:
    argparse.ArgumentParser(prog="python3 -m estimator_nodes.install", description=__doc__).parse_args()
    StopSignals()
    folder = libraries.private_folder()
    try:
        if not libraries.unmet(libraries.FOR_EVERYTHING) and not _failure(folder.parents[1]):
            print("Every library is there, and works.")
            return
        if not importlib.util.find_spec("pip"):
            sys.exit("pip is missing; install it first, as in `sudo apt install python3-pip`.")
        _replace(folder)
    except OSError as error:
        sys.exit(f"{folder} cannot be written ({error.strerror}); set XDG_DATA_HOME to a folder that can.")
    except subprocess.CalledProcessError:
        sys.exit("pip failed, for the reason above, so nothing was changed.")
    except KeyboardInterrupt:
        sys.exit("Interrupted; nothing was changed.")
    print(f"The libraries are in {folder}, and work. To uninstall them, delete that folder.")


def _replace(folder: Path) -> None:
    """The new folder takes the old one's place only once it works. If need be, it holds every library."""
    sys.path[:] = [entry for entry in sys.path if entry != str(folder)]
    folder.parent.mkdir(parents=True, exist_ok=True)
    for names in filter(None, (libraries.unmet(libraries.FOR_EVERYTHING), libraries.FOR_EVERYTHING)):
        with tempfile.TemporaryDirectory(dir=folder.parent) as data_home:
            fresh = Path(data_home, folder.parent.name, folder.name)
            _install(_requirements(names), fresh, data_home)
            if failure := _failure(Path(data_home)):
                print(f"Those do not work here: {failure}", flush=True)
                continue
            os.sync()  # or a power cut could leave the folder in place, with empty files
            if folder.exists():
                shutil.move(folder, data_home)
            fresh.rename(folder)
            return
    sys.exit("The libraries fail for the reason above, so nothing was changed.")


def _requirements(names: Iterable[str]) -> list[str]:
    needs = libraries.FOR_EVERYTHING
    wanted = [f"{name}>={needs[name]}" for name in names]
    if numpy := libraries.version_of("numpy"):
        # pip brings a NumPy of its own, and ROS's messages need the major version they were built for.
        wanted.append(f"numpy>={needs['numpy']},=={numpy.partition('.')[0]}.*")
    return wanted


def _install(wanted: list[str], target: Path, scratch: str) -> None:
    """If a signal interrupts this, pip is killed, and leaves its files in `scratch`."""
    print(f"Installing {' '.join(wanted)}", flush=True)
    options = ["--quiet", "--no-warn-conflicts", "--prefer-binary", "--target", str(target)]
    command = [sys.executable, "-m", "pip", "install", *options, *wanted]
    subprocess.run(command, env=os.environ | {"TMPDIR": scratch}, check=True)


def _failure(data_home: Path) -> str:
    """Why a new process cannot compile and run a kernel, or import the rest, with this private folder."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"XDG_DATA_HOME": str(data_home), "NUMBA_CACHE_DIR": cache}
        trial = subprocess.run(
            [sys.executable, "-c", _TRIAL], env=environment, capture_output=True, text=True
        )
    if trial.returncode == 0:
        return ""
    return trial.stderr.strip().rpartition("\n")[2] or f"Python ended with the code {trial.returncode}"


if __name__ == "__main__":
    main()
