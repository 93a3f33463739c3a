"""Runs the benchmarks, or those named: python benchmarks/run.py [NAME ...]"""

import os
import subprocess
import sys
from pathlib import Path

NAMES = (
    "gaussian",
    "particles",
    "scans",
    "clouds",
    "replay",
    "smoothing",
    "live_node",
    "startup",
    "memory",
    "team",
    "attitude",
)
FOLDER = Path(__file__).resolve().parent

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}.")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(FOLDER.parent / "test")}
    failed = False
    for name in sys.argv[1:] or NAMES:
        print(f"\n{name}", flush=True)
        failed |= bool(subprocess.run([sys.executable, FOLDER / f"{name}.py"], env=environment).returncode)
    sys.exit(failed)
