import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import estimator_nodes

CALLEE = "from estimator_nodes.filters.compiled import kernel\n@kernel\ndef value():\n    return {}\n"
CALLER = """
from estimator_nodes.filters.callee import value
from estimator_nodes.filters.compiled import kernel
@kernel
def twice():
    return 2 * value()
print(twice(), len(twice.stats.cache_hits))
"""


@pytest.fixture
def package(tmp_path):
    """Ours, with two kernels in all."""
    ours, copy = Path(estimator_nodes.__file__).parent, tmp_path / "estimator_nodes"
    shutil.copytree(ours / "install", copy / "install")
    (copy / "filters").mkdir()
    (copy / "__init__.py").touch()
    shutil.copy(ours / "filters" / "compiled.py", copy / "filters")
    (copy / "filters" / "caller.py").write_text(CALLER)
    (copy / "filters" / "callee.py").write_text(CALLEE.format(1))
    return copy


def run(package, before=""):
    """The kernel's result, whether it came from the cache, and the warnings."""
    command = [sys.executable, "-c", f"{before}\nimport estimator_nodes.filters.caller"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    done = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    value, hits = map(int, done.stdout.split())
    return value, bool(hits), done.stderr.splitlines()


def test_a_cached_kernel_follows_a_change_to_one_that_it_calls(package):
    assert run(package) == (2, False, [])
    (package / "filters" / "callee.py").write_text(CALLEE.format(21))
    assert run(package) == (42, False, [])


def test_kernels_run_beside_a_coverage_that_is_too_old_for_numba(package):
    (package.parent / "coverage.py").write_text("import types")  # which has no Tracer
    assert run(package, before="import coverage") == (2, False, [])


def with_a_hole(data):
    start = data.index(b"\x7fELF")
    return data[:start] + bytes(512) + data[start + 512 :]


def test_damaged_files_cost_one_warning_and_are_mended(package):
    run(package)
    for pattern, damage in [("*.nbi", lambda data: data[:40]), ("*.nbc", with_a_hole)]:
        for path in package.parent.rglob(pattern):
            path.write_bytes(damage(path.read_bytes()))
        value, was_cached, [warning] = run(package)
        assert (value, was_cached) == (2, False)
        assert "is damaged" in warning
    assert run(package) == (2, True, [])


def test_with_no_room_on_the_disk_kernels_are_compiled_in_memory(package):
    value, _, [warning] = run(package, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))")
    assert value == 2
    assert "NUMBA_CACHE_DIR" in warning


def test_cached_kernels_run_without_numbas_compiler():
    script = """
import sys
from estimator_nodes.filters import Gaussian, kalman
from estimator_nodes.models import VelocityMotion
belief = Gaussian([0, 0, 0], [[1, 0, 0], [0, 1, 0], [0, 0, 1]])
print(kalman.predict(belief, VelocityMotion([0.1]), (2.0, 0.0)).mean[0], "scipy.linalg" in sys.modules)
"""
    _, cached = (subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2))
    assert cached.split() == ["2.0", "False"]
