"""What the benchmarks of live nodes share."""

import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from live import Ros

from estimator_nodes.system.distributions import localhost_only

os.environ.update(localhost_only())


@contextmanager
def live_ros():
    """The tests' own harness, and its folder."""
    with tempfile.TemporaryDirectory() as folder, Ros(Path(folder), show_logs=False) as ros:
        yield ros, Path(folder)


def cpu_seconds(process):
    threads = Path(f"/proc/{process.popen.pid}/task").glob("*/schedstat")
    return sum(int(each.read_text().split()[0]) for each in threads) / 1e9


def megabytes(process, field="VmRSS"):
    status = Path(f"/proc/{process.popen.pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


def beats(rate, duration):
    """Count at this rate of real time, and catch up after a delay."""
    began = time.monotonic()
    for count in range(round(rate * duration)):
        time.sleep(max(began + count / rate - time.monotonic(), 0))
        yield count
