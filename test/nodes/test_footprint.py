import os
import subprocess
import sys

SCRIPT = """
from estimator_nodes.filters import rotation
from estimator_nodes.nodes.footprint import compile_elsewhere, release_compiler, runs_from_cache

def llvm_kilobytes():
    blocks = open("/proc/self/smaps").read().split("libllvmlite")[1:]
    return sum(int(block.split("Rss:")[1].split()[0]) for block in blocks)

assert not runs_from_cache(lambda: rotation.wrap(7.0))
compile_elsewhere(lambda: rotation.wrap(7.0))
print(round(rotation.wrap(7.0), 3), sum(rotation.wrap.stats.cache_hits.values()))
before = llvm_kilobytes()
release_compiler()
print(llvm_kilobytes() < before, round(rotation.exp(0.0, 0.0, 2.0)[2], 3))
"""


def test_a_first_start_loads_what_a_child_compiled_and_can_still_compile_after_letting_llvm_go(tmp_path):
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=empty_cache, capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["0.717", "1", "True", "0.841"]
