"""`python3 -m estimator_nodes.install` gets the libraries that the system lacks or has too old.

They go into a folder that only this package looks in. It takes no root, and changes no other program.
"""

import argparse
import importlib.util
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from estimator_nodes.install import libraries


def main() -> None:
    argparse.ArgumentParser(prog="python3 -m estimator_nodes.install", description=__doc__).parse_args()
    if not libraries.unmet(libraries.FOR_EVERYTHING):
        print("Every library is there.")
        return
    if not importlib.util.find_spec("pip"):
        sys.exit("pip is missing; install it first, as in `sudo apt install python3-pip`.")
    folder = libraries.private_folder()
    sys.path[:] = [entry for entry in sys.path if entry != str(folder)]  # it is about to be replaced
    try:
        _replace(folder, requirements())
    except OSError as error:
        sys.exit(f"{folder} cannot be written ({error.strerror}); set XDG_DATA_HOME to a folder that can.")
    except subprocess.CalledProcessError:
        sys.exit("pip failed, for the reason above, so nothing was changed.")
    except KeyboardInterrupt:
        sys.exit("Interrupted; nothing was changed.")
    print(f"The libraries are in {folder}. To uninstall them, delete that folder.")


def requirements() -> list[str]:
    needs = libraries.FOR_EVERYTHING
    wanted = [f"{name}>={needs[name]}" for name in libraries.unmet(needs)]
    if numpy := libraries.version_of("numpy"):
        # pip brings a NumPy of its own, and ROS's messages need the major version they were built for.
        wanted.append(f"numpy>={needs['numpy']},=={numpy.partition('.')[0]}.*")
    return wanted


def _replace(folder: Path, wanted: list[str]) -> None:
    """The new folder takes the old one's place only once it is complete."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    print(f"Installing {' '.join(wanted)}", flush=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        fresh = Path(temporary, "fresh")
        pip = [
            sys.executable,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-warn-conflicts",
            "--target",
            str(fresh),
        ]
        subprocess.run([*pip, *wanted], check=True)
        if folder.exists():
            shutil.move(folder, temporary)
        fresh.rename(folder)


if __name__ == "__main__":
    main()
