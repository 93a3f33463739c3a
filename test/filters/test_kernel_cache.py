import shutil
import subprocess
import sys
from pathlib import Path

import estimator_nodes

CALLEE = "from estimator_nodes.filters.compiled import kernel\n@kernel\ndef value():\n    return {}\n"
CALLER = """
from estimator_nodes.filters.callee import value
from estimator_nodes.filters.compiled import kernel
@kernel
def twice():
    return 2 * value()
print(twice())
"""


def test_a_cached_kernel_follows_a_change_to_one_that_it_calls(tmp_path):
    filters = tmp_path / "estimator_nodes" / "filters"
    filters.mkdir(parents=True)
    shutil.copy(Path(estimator_nodes.__file__).parent / "filters" / "compiled.py", filters)
    (filters.parent / "__init__.py").touch()
    (filters / "caller.py").write_text(CALLER)
    for value in (1, 21):
        (filters / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-c", "import estimator_nodes.filters.caller"]
        assert int(subprocess.check_output(command, cwd=tmp_path)) == 2 * value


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
