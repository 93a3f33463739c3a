"""Drives the robot in Gazebo Classic with the live nodes on DDS, teleports it, and judges the filters."""

import argparse
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
from classic_bridge import Bridge
from classic_server import FILES, PERIOD, gazebo_server
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.simulation import hall

Figures = dict[str, dict[str, float]]  # by topic, as tour_node reports them

TELEPORT_AT, END = 80 * SECOND, 140 * SECOND  # the teleport comes after a full lap
TELEPORT_TO = 8.0  # m along the route, on the other side of the hall
COLUMNS = ("search_time", "rmse", "recovery_time", "rmse_since_recovery")
NODES = {
    "ekf": [],
    "eif": ["-p", f"landmarks_file:={FILES / 'landmarks.csv'}"],
    "pf": ["-p", f"map_file:={FILES / 'map.yaml'}"],
    "tour": [],
}


@contextmanager
def live_node(name: str, logs: Path) -> Iterator[None]:
    code = f"from estimator_nodes.nodes.executables import {name}; {name}()"
    file = [] if name == "tour" else ["--params-file", str(FILES / "filters.yaml")]
    command = [sys.executable, "-c", code, "--ros-args", *file, "-p", "use_sim_time:=true", *NODES[name]]
    log = logs / f"{name}_node.log"
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            while "Started." not in log.read_text():
                if process.poll() is not None:
                    raise SystemExit(f"{name}_node did not start: {log.read_text()}")
                time.sleep(0.1)
            yield
        finally:
            process.send_signal(signal.SIGINT)


def drive(chroot: Path, seed: int, speed_up: float) -> Figures:
    figures: Figures = {}

    def take_report(report: DiagnosticArray) -> None:
        for status in report.status:
            if status.name.startswith("error of "):
                figures[status.name.split()[-1]] = {pair.key: float(pair.value) for pair in status.values}

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node, executor = rclpy.create_node("gazebo"), SingleThreadedExecutor()
    executor.add_node(node)
    node.create_subscription(DiagnosticArray, "/diagnostics", take_report, 50)
    with gazebo_server(chroot, seed) as server:
        bridge = Bridge(node, server)
        while bridge.now < END:
            due = time.monotonic() + seconds(PERIOD) / speed_up
            if bridge.now == TELEPORT_AT:
                bridge.teleport(*hall().route.at(TELEPORT_TO)[:3])
            bridge.step()
            executor.spin_once(timeout_sec=0)
            while (spare := due - time.monotonic()) > 0:
                executor.spin_once(timeout_sec=spare)
    rclpy.shutdown()
    return figures


def verdicts(figures: Figures) -> dict[str, bool]:
    def figure(topic: str, name: str) -> float:
        return figures.get(topic, {}).get(name, math.nan)  # which fails every comparison

    return {
        "The EKF beats wheel odometry": figure("ekf_node/pose", "rmse") < figure("odom", "rmse"),
        "The particle filter finds the robot within 30 s": figure("pf_node/pose", "search_time") < 30,
        "It is then within 0.1 m": figure("pf_node/pose", "rmse") < 0.1,
        "It recovers from the teleport within 30 s": figure("pf_node/pose", "recovery_time") < 30,
        "It is within 0.1 m again": figure("pf_node/pose", "rmse_since_recovery") < 0.1,
    }


def print_table(figures: Figures) -> None:
    print(f"{'m and s':16}", *(f"{column:>20}" for column in COLUMNS))
    for topic, row in figures.items():
        print(f"{topic:16}", *(f"{row.get(column, '-'):>20}" for column in COLUMNS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chroot", type=Path)
    parser.add_argument("--seed", type=int, default=1, help="of the sensors' noise")
    parser.add_argument("--speed-up", type=float, default=1.0, help="simulated seconds in a real one")
    parser.add_argument("--domain", default="101", help="a ROS domain that no real robot listens on")
    parser.add_argument("--logs", type=Path, default=Path("out/gazebo"))
    options = parser.parse_args()
    os.environ.update(ROS_DOMAIN_ID=options.domain, ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the nodes end with us
    options.logs.mkdir(parents=True, exist_ok=True)
    with ExitStack() as nodes:
        for name in NODES:
            nodes.enter_context(live_node(name, options.logs))
        print(f"Driving for {seconds(END):g} s. The errors so far are in {options.logs}/tour_node.log.")
        figures = drive(options.chroot, options.seed, options.speed_up)
    print_table(figures)
    for claim, holds in verdicts(figures).items():
        print(f"{claim}: {'yes' if holds else 'NO'}")
    sys.exit(not all(verdicts(figures).values()))


if __name__ == "__main__":
    main()
