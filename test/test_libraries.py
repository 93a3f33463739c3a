"""What happens on a system that lacks a library, or has it too old."""

import os
import re
import subprocess
import sys
import zipfile

import pytest
from pages import ROOT

from estimator_nodes.install import libraries

NODE = "from estimator_nodes.nodes.executables import ekf; ekf()"
COMMAND = "from estimator_nodes.offline.cli import main; main()"


def metadata(name, version):
    return f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"


@pytest.fixture
def system(tmp_path):
    """A folder on Python's path. It has the oldest release of each library, and pip finds only `wheels`."""
    for name, version in libraries.FOR_EVERYTHING.items():
        (folder := tmp_path / "system" / f"{name}-{version}.dist-info").mkdir(parents=True)
        (folder / "METADATA").write_text(metadata(name, version))
    (tmp_path / "wheels").mkdir()
    return tmp_path / "system"


def age(system, name):
    next(system.glob(f"{name}-*/METADATA")).write_text(metadata(name, "0.9"))


def python(system, *arguments):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PIP_")} | {
        "PYTHONPATH": f"{system}:{ROOT}",
        "XDG_DATA_HOME": str(system.parent / "data"),
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": str(system.parent / "wheels"),
    }
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)


def offer(system, name, version):
    with zipfile.ZipFile(system.parent / "wheels" / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}-{version}.dist-info/METADATA", metadata(name, version))
        wheel.writestr(f"{name}-{version}.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{name}-{version}.dist-info/RECORD", "")


@pytest.mark.parametrize(("program", "name"), [(NODE, "numba"), (COMMAND, "typer")])
def test_a_library_that_is_too_old_gets_one_line_with_the_command(system, program, name):
    age(system, name)
    outcome = python(system, "-c", program)
    (line,) = outcome.stderr.splitlines()
    assert outcome.returncode == 1
    assert line.startswith(f"{name} 0.9 is older than")
    assert "-m estimator_nodes.install`" in line


def test_so_does_a_python_with_no_library_at_all(tmp_path):
    (line,) = python(tmp_path / "system", "-S", "-c", COMMAND).stderr.splitlines()
    assert "numba is missing" in line


def test_the_command_installs_privately_and_keeps_numpys_major_version(system):
    age(system, "numba")
    for name, version in [("numba", "0.60"), ("numpy", "1.26.4"), ("numpy", "2.0")]:
        offer(system, name, version)
    assert python(system, "-m", "estimator_nodes.install").returncode == 0

    versions = "from importlib.metadata import version; print(version('numba'), version('numpy'))"
    assert python(system, "-c", f"import estimator_nodes; {versions}").stdout == "0.60 1.26.4\n"
    assert python(system, "-c", versions).stdout == "0.9 1.26\n"


def test_a_failed_install_leaves_nothing_behind(system):
    age(system, "numba")
    outcome = python(system, "-m", "estimator_nodes.install")
    assert outcome.returncode == 1
    assert outcome.stderr.endswith("nothing was changed.\n")
    assert not any((system.parent / "data" / "estimator_nodes").iterdir())


def test_the_launch_files_do_without_numpy():
    """`ros2 launch` loads the system's before it comes to us, and on Humble numba refuses that one."""
    needing_launch = ("launching", "substitutions")
    paths = [
        *ROOT.glob("launch/*.py"),
        *(ROOT / f"estimator_nodes/nodes/{name}.py" for name in needing_launch),
    ]
    imports = re.findall(
        r"^from estimator_nodes.*", "".join(path.read_text() for path in paths), re.MULTILINE
    )
    code = [line for line in imports if not any(name in line for name in needing_launch)]
    assert code
    check = "\n".join([*code, "import sys", "sys.exit('numpy' in sys.modules)"])
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
