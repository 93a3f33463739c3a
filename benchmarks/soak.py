"""A simulated day for each filter, to show flat memory and a steady NEES: soak.py [KIND ...]"""

import gc
import multiprocessing
import os
import sys
import tempfile
from itertools import groupby
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))

from landmark_runs import TRUE_NOISE, nees
from setups import SETUPS

from estimator_nodes.offline.replay import drive
from estimator_nodes.simulation import START, Odometry, Robot, Sightings, Simulation

HOURS, SAMPLE_EVERY = 24, 20
# Slow sensors, so that a day takes minutes.
SENSORS = [Odometry(rate=2, tf=False), Sightings(rate=0.25, wrong_ids=0.02, outliers=0.02)]


def resident_megabytes():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def soak(kind):
    """Its report, and whether all was well."""
    simulation, scores, memory = Simulation(Robot(SENSORS)), [], []
    with tempfile.TemporaryDirectory() as folder:
        engine = SETUPS["landmarks"].engine(kind, Path(folder), frequency=0.5, publish_tf=False, **TRUE_NOISE)
    estimates = drive(engine, simulation.messages(HOURS * 3600 - 3))
    for _, hour in groupby(estimates, lambda estimate: (estimate.stamp - START) // (3600 * 10**9)):
        scores.append(
            nees([each for index, each in enumerate(hour) if index % SAMPLE_EVERY == 1], simulation)
        )
        memory.append(resident_megabytes())
    early, late = sum(scores[:6]) / 6, sum(scores[-6:]) / 6
    report = (
        f"{kind:10} NEES {early:.2f} in the first 6 hours, {late:.2f} in the last, "
        f"{max(scores):.2f} in the worst one; "
        f"{memory[0]:.0f} MB after 1 hour, {memory[-1]:.0f} MB after {len(memory)}"
    )
    return report, max(scores) < 6 and memory[-1] < 1.05 * memory[0]


if __name__ == "__main__":
    all_well = True
    with multiprocessing.Pool(maxtasksperchild=1) as pool:
        for report, is_well in pool.imap_unordered(soak, sys.argv[1:] or SETUPS["landmarks"].kinds[::-1]):
            print(report, "" if is_well else "FAILED", flush=True)
            all_well &= is_well
    sys.exit(not all_well)
