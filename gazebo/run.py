"""Drives the robot in Gazebo with the live nodes on DDS, teleports it, and judges the filters."""

import argparse
import math
import os
import signal
import sys
from pathlib import Path
from xml.etree import ElementTree

import rclpy
from rclpy.signals import SignalHandlerOptions
from simulator import simulator
from stack import FILES, Figures, Stack
from write_world import rearranged_hall, world_sdf

from estimator_nodes.clock import SECOND
from estimator_nodes.simulation import World, hall
from estimator_nodes.system.distributions import localhost_only

HALLS = {"mapped": hall, "rearranged": rearranged_hall}
STRIDE = SECOND // 10  # how far Gazebo may get ahead of the nodes
TELEPORT_TO = 8.0  # m along the route, on the other side of the hall
COLUMNS = ("search_time", "rmse", "recovery_time", "rmse_since_recovery")


def write_scene(world: World, path: Path) -> None:
    document = ElementTree.fromstring(world_sdf(world))
    document[0].extend(ElementTree.parse(FILES / "robot.sdf").getroot())
    ElementTree.ElementTree(document).write(path)


def drive(world: World, logs: Path, options: argparse.Namespace) -> Figures:
    logs.mkdir(parents=True, exist_ok=True)
    write_scene(world, logs / "scene.sdf")
    with simulator(options.gazebo, logs / "scene.sdf", options.seed, logs) as gazebo, Stack(logs) as stack:
        stack.start(gazebo)
        while gazebo.now < options.duration * SECOND:
            if gazebo.now == options.teleport_at * SECOND:
                gazebo.teleport(*world.route.at(TELEPORT_TO)[:3])
            gazebo.advance(STRIDE)
            stack.catch_up()
        return stack.figures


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


def report(figures: Figures) -> None:
    print(f"{'m and s':16}", *(f"{column:>20}" for column in COLUMNS))
    for topic, row in figures.items():
        print(f"{topic:16}", *(f"{row.get(column, '-'):>20}" for column in COLUMNS))
    for claim, holds in verdicts(figures).items():
        print(f"{claim}: {'yes' if holds else 'NO'}")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gazebo", type=lambda text: Path(text).resolve(), help="where Gazebo is installed")
    parser.add_argument("--hall", choices=HALLS, help="only this run, instead of both")
    parser.add_argument("--seed", type=int, default=1, help="of the sensors' noise")
    parser.add_argument("--teleport-at", type=int, default=80, help="in seconds; 80 is after a full lap")
    parser.add_argument("--duration", type=int, default=140, help="in simulated seconds")
    parser.add_argument("--domain", default="101", help="a ROS domain that no real robot listens on")
    parser.add_argument("--logs", type=Path, default=Path("out/gazebo"))
    options = parser.parse_args()
    if not 0 < options.teleport_at < options.duration:
        parser.error("the teleport must come during the run; give a --teleport-at that is under --duration")
    return options


def main() -> None:
    options = parse_options()
    os.environ.update(ROS_DOMAIN_ID=options.domain, **localhost_only())
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that Gazebo and the nodes end with us
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    passed = True
    for name in [options.hall] if options.hall else HALLS:
        logs = (options.logs / name).resolve()
        print(
            f"\nDriving round the {name} hall for {options.duration} s. The logs are in {logs}.", flush=True
        )
        figures = drive(HALLS[name](), logs, options)
        report(figures)
        passed &= all(verdicts(figures).values())
    sys.exit(not passed)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
