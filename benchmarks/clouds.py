"""What the engine spends on a 3-D sweep, decoding included, beside small_gicp and KISS-ICP.

Each has one thread. Those two run in the Python that PEERS_PYTHON names, which `make bench` sets up.
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np
from rounds import show
from simulated import at, engine_from

from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.core.messages.point_cloud import points_of
from estimator_nodes.files.clouds import read_cloud, write_cloud
from estimator_nodes.offline.bags import Bag
from estimator_nodes.simulation import CloudLidar, Robot, Simulation, hall

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
PEERS = [os.environ.get("PEERS_PYTHON", sys.executable), Path(__file__).with_name("cloud_peers.py")]
SWEEPS, ROUNDS, HOUR = 100, 3, 36_000


def recorded(name):
    with Bag(DATA / name / "bag") as bag:
        messages = [data for *_, data in islice(bag.messages(), SWEEPS)]
    return [(decode.directly(data, wire.POINT_CLOUD).stamp, data) for data in messages]


def seconds_a_sweep(values, sweeps):
    """The first is left out, in which the robot is placed."""
    engine, times = engine_from("ekf", {"cloud0": "points"} | values), []
    for stamp, data in sweeps:
        began = time.process_time()
        engine.receive("points", wire.POINT_CLOUD, data, stamp)
        engine.tick(stamp + 100_000_000)
        times.append(time.process_time() - began)
    return statistics.mean(times[1:])


def placed(x, y, yaw):
    return {"set_initial_pose": True, "initial_pose.x": x, "initial_pose.y": y, "initial_pose.yaw": yaw}


def beside(peer, name, folder, target):
    sweeps, values = recorded(name), {}
    given = {
        f"sweep{i}": points_of(decode.directly(data, wire.POINT_CLOUD)).T
        for i, (_, data) in enumerate(sweeps)
    }
    if peer == "small_gicp":
        values = {"map_file": str(DATA / name / "map.pcd")} | placed(
            *np.loadtxt(DATA / name / "start.txt").tolist()
        )
        given |= {
            "map": read_cloud(values["map_file"]),
            "start": np.loadtxt(DATA / name / "truth.tum")[0, 1:],
        }
    np.savez(path := folder / "given.npz", count=len(sweeps), **given)
    rounds = [
        (seconds_a_sweep(values, sweeps), float(subprocess.check_output([*PEERS, peer, path])))
        for _ in range(ROUNDS)
    ]
    ours, theirs = np.median(rounds, axis=0)
    show(f"A sweep of {name}, over {peer} (target: under {target})", ours / theirs, f"{1e3 * ours:.1f} ms")


def simulated(duration):
    messages = Simulation(Robot([CloudLidar(frame="base_link")], speed=1.75)).messages(duration)
    return [(each.now, each.data) for each in messages]


def large_map(folder):
    """The hall, in the corner of 10 million points of rolling ground, each in a cell of its own."""
    sweeps, small = simulated(5), hall().cloud().astype(np.float32)
    x, y = (each.ravel() for each in np.meshgrid(*[np.arange(3163, dtype=np.float32) / 4 + 20] * 2))
    write_cloud(
        folder / "large.pcd", np.vstack([small, np.column_stack([x, y, np.sin(x / 9) + np.cos(y / 7)])])
    )
    write_cloud(folder / "small.pcd", small)
    code = (
        "import sys, simulated; simulated.engine_from('ekf', {'cloud0': 'points', 'map_file': sys.argv[1]})"
    )
    code += "; print(*(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    kilobytes = int(subprocess.check_output([sys.executable, "-c", code, folder / "large.pcd"]))
    taken = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    show("Seconds to start with a map of 10 million points (target: 15)", taken, f"{kilobytes / 1e6:.2f} GB")
    large, small = (
        seconds_a_sweep({"map_file": str(folder / name)} | placed(0.0, 0.0, 0.0), sweeps)
        for name in ("large.pcd", "small.pcd")
    )
    show("A sweep on that map, over one on a small map (target: 1)", large / small)


def long_odometry(count):
    """Through an endless wood, so that no place is seen twice."""
    engine, held, random = engine_from("ekf", {"cloud0": "points"}), [], np.random.default_rng(0)
    ground = random.uniform((-12, -12, 0), (12, 12, 0), (1500, 3))
    for index in range(count):
        way, pieces = 0.3 * index, [ground]
        for block in range(int(way / 3) - 4, int(way / 3) + 5):
            x, y, turn = np.random.default_rng(block + 4).uniform((0, -10, 0), (3, 10, np.pi))
            along, up = random.uniform((-1.5, 0), (1.5, 3), (300, 2)).T
            pieces.append(
                np.column_stack([3 * block + x - way + along * np.cos(turn), y + along * np.sin(turn), up])
            )
        fields = dict(zip("xyz", np.vstack(pieces).T.astype(np.float32), strict=True))
        engine.receive(
            "points",
            wire.POINT_CLOUD,
            encode.point_cloud(at(index / 10), "base_link", fields),
            at(index / 10),
        )
        (*_, estimate) = engine.tick(at(index / 10)).estimates
        if index % (count // 10) == 0:
            held.append(int(Path("/proc/self/statm").read_text().split()[1]))
    drift = f"{abs(estimate.pose.translation[0] / way - 1):.2%} off after {way:.0f} m"
    show(
        f"Memory after {count / 600:.0f} min of odometry, over a tenth (target: 1)", held[-1] / held[1], drift
    )


def main():
    long_odometry(int(sys.argv[1]) if len(sys.argv) > 1 else HOUR)
    with tempfile.TemporaryDirectory() as scratch:
        large_map(Path(scratch))
        if not (DATA / "street").is_dir():
            return print("  The recordings are absent, so the comparisons are left out.")
        for peer, name, target in (
            ("small_gicp", "campus", 0.2),
            ("small_gicp", "hall", 0.2),
            ("KISS-ICP", "street", 0.33),
        ):
            beside(peer, name, Path(scratch), target)
    return None


if __name__ == "__main__":
    main()
