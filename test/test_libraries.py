"""What happens on a system that lacks a library, or has it too old."""

import os
import re
import socket
import subprocess
import sys
import zipfile
from contextlib import suppress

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


def environment_of(system):
    return {key: value for key, value in os.environ.items() if not key.startswith("PIP_")} | {
        "PYTHONPATH": f"{system}:{ROOT}",
        "XDG_DATA_HOME": str(system.parent / "data"),
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": str(system.parent / "wheels"),
    }


def python(system, *arguments):
    return subprocess.run(
        [sys.executable, *arguments], env=environment_of(system), capture_output=True, text=True
    )


def offer(system, name, version, module=None):
    with zipfile.ZipFile(system.parent / "wheels" / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}-{version}.dist-info/METADATA", metadata(name, version))
        wheel.writestr(f"{name}-{version}.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{name}-{version}.dist-info/RECORD", "")
        if module:
            wheel.writestr(module, "")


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


def test_a_library_that_cannot_be_imported_is_named_and_replaced(system):
    (system / "typer.py").write_text("raise ValueError('numpy.dtype size changed')")
    (line,) = python(system, "-c", COMMAND).stderr.splitlines()
    assert line.startswith("typer cannot be imported (ValueError: numpy.dtype size changed); run `")

    for name, version in libraries.FOR_EVERYTHING.items():
        offer(system, name, version)
    outcome = python(system, "-m", "estimator_nodes.install")
    assert (outcome.returncode, "dtype size changed" in outcome.stdout) == (1, True)

    offer(system, "typer", "99", module="typer.py")
    assert python(system, "-m", "estimator_nodes.install").returncode == 0
    assert python(system, "-c", "import estimator_nodes, typer").returncode == 0


def test_sigterm_ends_pip_too(system):
    age(system, "numba")
    with socket.create_server(("127.0.0.1", 0)) as silent_index:
        links = {"PIP_FIND_LINKS": f"http://127.0.0.1:{silent_index.getsockname()[1]}/", "no_proxy": "*"}
        command = [sys.executable, "-m", "estimator_nodes.install"]
        installer = subprocess.Popen(command, env=environment_of(system) | links | {"PIP_TIMEOUT": "600"})
        with silent_index.accept()[0] as pip:
            installer.terminate()
            assert installer.wait() == 1
            pip.settimeout(60)
            with suppress(ConnectionResetError):
                while pip.recv(4096):  # until its end closes
                    pass
    assert not any((system.parent / "data" / "estimator_nodes").iterdir())


def test_the_launch_files_do_without_numpy():
    """`ros2 launch` loads the system's before it comes to us, and on Humble numba refuses that one."""
    paths = [*ROOT.glob("launch/*.py"), ROOT / "estimator_nodes/nodes/launching.py"]
    imports = re.findall(
        r"^from estimator_nodes.*", "".join(path.read_text() for path in paths), re.MULTILINE
    )
    code = [line for line in imports if "launching" not in line]
    assert code
    check = "\n".join([*code, "import sys", "sys.exit('numpy' in sys.modules)"])
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
