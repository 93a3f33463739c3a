"""What `estimator demo` runs: a simulated robot and three filters, replayed or each a ROS process."""

import importlib.util
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.node import Node
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.engine import Cycle
from estimator_nodes.core.settings.loading import load
from estimator_nodes.core.settings.parameter_files import value_text
from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.bags.recorded import Recorded
from estimator_nodes.offline.player import FINISHED
from estimator_nodes.offline.replay.driver import play
from estimator_nodes.offline.summary import Run
from estimator_nodes.offline.trail import Entry, Trail, entry_of
from estimator_nodes.simulation import START
from estimator_nodes.simulation.engine import save_world, simulation_of
from estimator_nodes.simulation.parameters import SimulatorSettings
from estimator_nodes.system import distributions

FILTERS = {"ekf": "extended Kalman", "eif": "extended information", "pf": "particle"}
WORLD_FILES = ("map.yaml", "map.pgm", "landmarks.csv")

LOGS = [f"{name}.log" for name in (*FILTERS, "recorder", "simulator")]
_SPEED_UP = 4.0
_DISCOVERY = 4.0  # s; DDS repeats a missed announcement after 3
_PATIENCE = 600.0  # s; enough to compile every kernel on a slow computer


class Scenario:
    """A robot with slipping wheels drives round a hall, and finds itself by landmarks, some misread."""

    def __init__(self, folder: Path, duration: float) -> None:
        self.duration = duration
        self.simulation = simulation_of(SimulatorSettings())
        save_world(self.simulation.world, folder)
        self.parameters: dict[str, Any] = {
            "odom0": "odom",
            "landmarks0": "landmarks",
            "landmarks_file": str(folder.resolve() / "landmarks.csv"),
            "landmarks0_range_noise": 0.05,
            "landmarks0_bearing_noise": 0.02,
            "publish_tf": False,  # three filters cannot all own map -> odom
        }

    def replay(self) -> Iterator[Recorded]:
        """What the nodes would publish."""
        nodes = []
        for kind in FILTERS:
            settings, name = load(EstimatorSettings, self.parameters, variant=kind).settings, f"/{kind}_node"
            nodes.append(Node(build_engine(kind, settings, name), name))
        for node, now, cycle in play(nodes, self.simulation.messages(self.duration)):
            wanted = [each for each in cycle.messages if each.topic in ("~/pose", "~/status")]
            yield from node.published(Cycle(messages=wanted), now)

    def runs(self, published: Iterable[Recorded]) -> list[Run]:
        """Dead reckoning, then each filter."""
        sensed = [each for each in self.simulation.messages(self.duration) if each.topic == "/odom"]
        trails = _trails([*sensed, *published])
        truth, landmarks = self._truth([each.now for each in sensed]), self.simulation.world.landmark_map()
        topics = {"dead reckoning": "/odom"} | {
            f"{name} filter": f"/{kind}_node/pose" for kind, name in FILTERS.items()
        }
        return [
            Run(label, trails.get(topic, Trail.of([])), truth, landmarks) for label, topic in topics.items()
        ]

    def _truth(self, stamps: list[int]) -> Trajectory:
        positions, quaternions = zip(*map(self.simulation.truth, stamps), strict=True)
        return Trajectory(np.array(stamps), np.array(positions), np.array(quaternions))


def _trails(messages: Iterable[Recorded]) -> dict[str, Trail]:
    """The poses on each topic, with the status that its node last gave."""
    entries: defaultdict[str, list[Entry]] = defaultdict(list)
    statuses: dict[str, str] = {}
    for _, topic, message_type, data in messages:
        node, message = topic.rpartition("/")[0], decode.directly(data, message_type)
        if message_type == wire.DIAGNOSTIC_STATUS:
            statuses[node] = message.message
        else:
            pose, status = wire.transform_from(message.pose), statuses.get(node, "tracking")
            entries[topic].append(entry_of(message.stamp, pose, message.pose_covariance, status))
    return {topic: Trail.from_entries(each) for topic, each in entries.items()}


def missing_ros_package() -> str | None:
    return next((name for name in ("rclpy", "tf2_msgs") if not importlib.util.find_spec(name)), None)


def run_live(scenario: Scenario, folder: Path, announce: Callable[[str], None]) -> list[Recorded]:
    """Give what the filters published. Their logs and the recording stay in `folder`."""
    end = START + nanoseconds(scenario.duration)
    recording = {"bag": str(folder / "bag"), "nodes": [f"{kind}_node" for kind in FILTERS], "until": end}
    simulation = {"duration": scenario.duration + 1, "speed_up": _SPEED_UP, "start_delay": _DISCOVERY}
    with _Processes(folder) as processes:
        announce("Starting the nodes. The first start compiles their kernels, which takes a while.")
        for kind in FILTERS:
            processes.start("nodes.executables", kind, scenario.parameters | {"use_sim_time": True})
        processes.start("offline.executables", "recorder", recording | {"use_sim_time": True})
        for name in (*FILTERS, "recorder"):
            processes.wait_for(name, "Started.")
        announce(f"Driving for {scenario.duration:g} s, at {_SPEED_UP:g} times real speed.")
        processes.start("nodes.executables", "simulator", simulation)
        processes.wait_for("recorder", FINISHED, scenario.duration)
    with Bag(folder / "bag") as bag:
        return list(bag.messages(stop=end + 1))  # the simulator runs on a little


class _Processes(ExitStack):
    """Nodes that end with the `with` block. They keep to a namespace, so a robot's own never hear them."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, module: str, name: str, parameters: Mapping[str, Any]) -> None:
        command = [
            sys.executable,
            "-c",
            f"from estimator_nodes.{module} import {name}; {name}()",
            "--ros-args",
        ]
        command += ["-r", f"__ns:=/demo_{os.getpid()}"]
        for topic in ("clock", "tf", "tf_static", "diagnostics"):
            command += ["-r", f"/{topic}:={topic}"]
        for key, value in parameters.items():
            command += ["-p", f"{key}:={value_text(value)}"]
        environment = os.environ | distributions.localhost_only()
        with self._log(name).open("wb") as log:
            self._running[name] = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        self.callback(_stop, self._running[name])

    def wait_for(self, name: str, text: str, extra_time: float = 0.0) -> None:
        deadline = time.monotonic() + _PATIENCE + extra_time
        while text not in self._log(name).read_text():
            for each, process in self._running.items():
                if process.poll() is not None:
                    raise InputError(f"The {each} node stopped: {self._last_words(each)}")
            if time.monotonic() > deadline:
                raise InputError("The nodes do not hear each other; let DDS use loopback, or add --replay.")
            time.sleep(0.1)

    def _log(self, name: str) -> Path:
        return self._folder / f"{name}.log"

    def _last_words(self, name: str) -> str:
        return self._log(name).read_text().strip().rpartition("\n")[2]


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.send_signal(signal.SIGINT)
    try:
        process.wait(timeout=30)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
