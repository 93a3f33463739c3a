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
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future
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
_ASK_AGAIN = 2.0  # s; a busy node refuses, and DDS may drop an answer while two nodes discover each other


class _Ping:
    """Sets a parameter to the value that it has. A filter can agree only between two of its cycles."""

    def __init__(self, node: Node, name: str) -> None:
        self.client = node.create_client(SetParameters, f"/{name}_node/set_parameters")
        same = (
            [] if name == "tour" else [Parameter("robot_model_type", value="differential").to_parameter_msg()]
        )
        self._request = SetParameters.Request(parameters=same)
        self._answers: list[Future] = []
        self._asked_at = -math.inf

    def send(self) -> None:
        self._answers, self._asked_at = [self.client.call_async(self._request)], time.monotonic()

    def is_answered(self) -> bool:
        results = (answer.result().results for answer in self._answers if answer.done())
        if any(all(each.successful for each in result) for result in results):
            return True
        if time.monotonic() > self._asked_at + _ASK_AGAIN:
            self._asked_at = time.monotonic()
            self._answers.append(self.client.call_async(self._request))
        return False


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
        self._pings = [_Ping(self._node, name) for name in _NODES]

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
        self._spin_until(lambda: all(ping.client.service_is_ready() for ping in self._pings))

    def catch_up(self) -> None:
        """Wait until every node has had its turn, so that a busy computer only slows the run down."""
        for ping in self._pings:
            ping.send()
        self._spin_until(lambda: all(ping.is_answered() for ping in self._pings))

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
