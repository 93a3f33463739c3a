"""The memory of `pf_node` and of each stack, and what a run ten times as long costs, live and replayed."""

import os
import subprocess
import sys

import numpy as np
from live import wait_until
from nodes import cpu_seconds, live_ros, megabytes
from rounds import show
from stacks import CONFIG, GPS_REMAPS, repeated

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.files.maps import write_map
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.simulation import START, Lidar, Odometry, Robot, Simulation, hall

SIDE = 50.0  # m
LIVE_RUN, REPLAYED_RUN = 20, 120  # s, the shorter of each pair


def write_large_map(path):
    """The simulator's hall in one corner of a floor that is otherwise free."""
    grid = hall().grid()
    cells = np.zeros([round(SIDE / grid.resolution)] * 2, np.int8)
    cells[: grid.cells.shape[0], : grid.cells.shape[1]] = grid.cells
    write_map(path, OccupancyGrid(cells, grid.resolution, grid.origin))


def live(ros):
    """Memory and CPU time after the short run and after the long one."""
    node = ros.start("pf", {"map_file": "map.yaml", "use_sim_time": True})
    poses, at_start = ros.listen("/pf_node/pose", wire.POSE), cpu_seconds(node)
    ros.start("simulator", {"sensors": ["odometry", "lidar"], "speed_up": 5.0}, ["-r", "map:=true_map"])
    for duration in (LIVE_RUN, 10 * LIVE_RUN):
        end = START + duration * SECOND
        wait_until(lambda end=end: poses and wire.stamp_of(poses[-1].header) > end, "the run's end")
        yield megabytes(node, "VmHWM"), cpu_seconds(node) - at_start


def stack(ros, name, sensors, result, *arguments):
    """The peak memory of a stack in one process, after a simulated drive."""
    process = ros.start(
        "stack", {"use_sim_time": True}, ["--params-file", CONFIG / f"{name}.yaml", *arguments]
    )
    poses = ros.listen(f"/{result}/pose", wire.POSE)
    remappings = repeated("-r", ["map:=true_map", "fix:=gps/fix"])
    ros.start("simulator", {"sensors": sensors, "odometry_tf": False, "speed_up": 2.0}, remappings)
    wait_until(lambda: poses and wire.stamp_of(poses[-1].header) > START + LIVE_RUN * SECOND, "the run's end")
    show(
        f"Peak MB of {name}.yaml in one process (target: under 250)",
        megabytes(process, "VmHWM"),
        f"{megabytes(process):.0f} MB while running",
    )
    ros.stop_processes()


def replayed(folder, duration):
    """The peak memory and the CPU time of a whole `estimator replay`."""
    bag = folder / f"bag{duration}"
    with BagWriter(bag) as writer:
        writer.write_all(Simulation(Robot([Odometry(topic=""), Lidar()])).messages(duration))
    options = ["--filter", "pf", "--map", folder / "map.yaml", "--out", f"{bag}_out", "--no-report"]
    command = [sys.executable, "-m", "estimator_nodes.offline", "replay", bag, *options]
    _, failed, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert not failed
    return usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime


def compare(how, short, long):
    show(f"Memory of a run ten times as long, {how} (target: 1)", long[0] / short[0], f"{long[0]:.0f} MB")
    show(f"CPU time of a run ten times as long, {how} (target: 10)", long[1] / short[1], f"{long[1]:.1f} s")


if __name__ == "__main__":
    with live_ros() as (ros, folder):
        write_large_map(folder / "map.yaml")
        short, long = live(ros)
        show("Peak MB of pf_node with a 50 x 50 m map (target: under 250)", long[0])
        compare("live", short, long)
        ros.stop_processes()
        stack(ros, "localization", ["odometry", "imu", "lidar"], "amcl", "-p", "amcl:map_file:=map.yaml")
        with_any_heading = ("-p", "navsat_transform:use_odometry_yaw:=true", *repeated("-r", GPS_REMAPS))
        stack(ros, "gps", ["odometry", "imu", "gps"], "ekf_filter_node_map", *with_any_heading)
        compare("replayed", replayed(folder, REPLAYED_RUN), replayed(folder, 10 * REPLAYED_RUN))
