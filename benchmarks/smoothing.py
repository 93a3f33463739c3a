"""What `--smooth` adds to a replay of a rover with a 200 Hz IMU: python benchmarks/smoothing.py [MINUTES]"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from rounds import show

from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.simulation import Gps, Imu, Odometry, Robot, Simulation

ROVER = Path(__file__).resolve().parents[1] / "config/robots/rover.yaml"


def cost(folder, *options):
    """The CPU seconds and the peak MB of a whole `estimator replay`, with its report."""
    given = [folder / "bag", "--params", ROVER, "--out", folder / "run", "--overwrite", *options]
    command = [sys.executable, "-m", "estimator_nodes.offline", "replay", *given]
    _, failed, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert not failed
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def main(folder, minutes):
    with BagWriter(folder / "bag") as writer:
        writer.write_all(Simulation(Robot([Odometry(), Imu(rate=200.0), Gps()])).messages(60 * minutes))
    cost(folder, "--smooth", "--duration", "20")  # which compiles the kernels
    (plain, small), (smoothed, large) = cost(folder), cost(folder, "--smooth")
    show(
        "CPU with --smooth over that without (target: under 2)",
        smoothed / plain,
        f"{smoothed:.1f} s, {plain:.1f} s",
    )
    show(
        f"Peak MB of {minutes:g} minutes with --smooth (target: 1000 for an hour)",
        large,
        f"{small:.0f} MB without",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 5.0)
