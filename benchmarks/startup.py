"""How long a node takes to be ready, with its kernels cached."""

import sys
import time
from functools import partial

from nodes import live_ros
from rounds import interleaved, show

from estimator_nodes.simulation import hall
from estimator_nodes.simulation.engine import save_world

IMPORTS = "import rclpy.node, numba; print('Started.', flush=True)"
NODES = {
    "ekf": {"odom0": "odom", "odom0_fuse": ["vx", "vyaw"], "imu0": "imu", "imu0_fuse": ["vyaw"]},
    "pf": {"map_file": "map.yaml"},
}


class StartTimer:
    """A clock that runs only from a process's start until it says that it is ready."""

    def __init__(self):
        self._total = 0.0

    def __call__(self):
        return self._total

    def time(self, start):
        began = time.perf_counter()
        process = start()
        process.wait_for_log("Started.")
        self._total += time.perf_counter() - began
        process.stop()


if __name__ == "__main__":
    with live_ros() as (ros, folder):
        save_world(hall(), folder)
        timer = StartTimer()
        starts = {"imports": lambda: ros.run([sys.executable, "-c", IMPORTS])}
        starts |= {kind: partial(ros.start, kind, values, wait=False) for kind, values in NODES.items()}
        times = interleaved(
            {name: partial(timer.time, each) for name, each in starts.items()}, 5, clock=timer
        )
    for kind in NODES:
        detail = f"{times[kind]:.2f} and {times['imports']:.2f} s"
        show(
            f"{kind}_node ready, over importing rclpy and numba (target: 3)",
            times[kind] / times["imports"],
            detail,
        )
