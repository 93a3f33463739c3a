"""The live nodes on DDS, and the bridge between them and Gazebo."""

import math
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import rclpy
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from bridge import bridge
from diagnostic_msgs.msg import DiagnosticArray
from processes import PATIENCE, Process, running
from rcl_interfaces.srv import GetParameterTypes
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from simulator import Simulator, own_network

FILES = Path(__file__).resolve().parents[1] / "config" / "gazebo"
Figures = dict[str, dict[str, float]]  # by topic, as tour_node reports them

_FILTERS = ["--params-file", str(FILES / "filters.yaml")]
_NODES = {
    "ekf": _FILTERS,
    "eif": [*_FILTERS, "-p", f"landmarks_file:={FILES / 'landmarks.csv'}"],
    "pf": [*_FILTERS, "-p", f"map_file:={FILES / 'map.yaml'}"],
    "tour": [],
}


class _Question:
    """Asked again each second, since DDS may drop an answer while two nodes discover each other."""

    def __init__(self, client: Client) -> None:
        self._client, self._answers, self._asked_at = client, [], -math.inf

    def is_answered(self) -> bool:
        if time.monotonic() > self._asked_at + 1:
            self._asked_at = time.monotonic()
            self._answers.append(self._client.call_async(GetParameterTypes.Request()))
        return any(answer.done() for answer in self._answers)


class Stack(ExitStack):
    def __init__(self, logs: Path) -> None:
        super().__init__()
        self.figures: Figures = {}
        self._logs = logs
        self._processes: list[Process] = []
        self._node = rclpy.create_node("gazebo")
        self.callback(self._node.destroy_node)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._node.create_subscription(DiagnosticArray, "/diagnostics", self._take_report, 50)
        self._pings = [
            self._node.create_client(GetParameterTypes, f"/{name}_node/get_parameter_types")
            for name in _NODES
        ]

    def start(self, gazebo: Simulator) -> None:
        if program := _ros_gz_bridge():
            settings = ["--ros-args", "-p", f"config_file:={FILES / 'bridge.yaml'}"]
            self._run("ros_gz_bridge", [str(program), *settings])
        else:
            bridge(FILES / "bridge.yaml", self._node, gazebo)
        for name, arguments in _NODES.items():
            code = f"from estimator_nodes.nodes.executables import {name}; {name}()"
            command = [sys.executable, "-c", code, "--ros-args", *arguments, "-p", "use_sim_time:=true"]
            node = self._run(f"{name}_node", command)
            self._spin_until(lambda: "Started." in node.log.read_text())  # noqa: B023
        self._spin_until(lambda: all(ping.service_is_ready() for ping in self._pings))

    def catch_up(self) -> None:
        """Wait until every node has had its turn, so that a busy computer only slows the run down."""
        for ping in self._pings:
            self._spin_until(_Question(ping).is_answered)

    def _run(self, name: str, command: list[str]) -> Process:
        process = running(command, self._logs / f"{name}.log", env=os.environ | own_network())
        self._processes.append(self.enter_context(process))
        return self._processes[-1]

    def _spin_until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self._executor.spin_once(timeout_sec=0.1)
            for process in self._processes:
                process.check()
            if time.monotonic() > deadline:
                raise SystemExit(f"A node does not answer; see the logs in {self._logs}.")

    def _take_report(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if status.name.startswith("error of "):
                self.figures[status.name.split()[-1]] = {
                    pair.key: float(pair.value) for pair in status.values
                }


def _ros_gz_bridge() -> Path | None:
    """Only Jazzy's is built for Harmonic."""
    if os.environ.get("ROS_DISTRO") != "jazzy":
        return None
    try:
        return Path(get_package_prefix("ros_gz_bridge"), "lib", "ros_gz_bridge", "parameter_bridge")
    except PackageNotFoundError:
        return None
