"""What the demo runs, live or replayed, and how what the nodes publish becomes its results."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.node import Node
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.clock import seconds
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Cycle
from estimator_nodes.core.settings.loading import load
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.offline.bags.recorded import Recorded
from estimator_nodes.offline.replay.driver import play
from estimator_nodes.offline.summary import Run
from estimator_nodes.offline.trail import Trail
from estimator_nodes.simulation.engine import save_world, simulation_of
from estimator_nodes.simulation.parameters import SimulatorSettings

FILTERS = {"ekf": "extended Kalman", "eif": "extended information", "pf": "particle"}
WORLD_FILES = ("map.yaml", "map.pgm", "landmarks.csv")
_PLANAR_COVARIANCE = [0, 1, 5, 7, 11, 35]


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
    tables: defaultdict[str, list[tuple[float, list[float], str]]] = defaultdict(list)
    statuses: dict[str, str] = {}
    for _, topic, message_type, data in messages:
        node, message = topic.rpartition("/")[0], wire.decode(data, message_type)
        if message_type == wire.DIAGNOSTIC_STATUS:
            statuses[node] = message.message
            continue
        pose = wire.transform_of(message.pose.pose)
        row = [*pose.translation, *pose.rpy, *message.pose.covariance[_PLANAR_COVARIANCE]]
        tables[topic].append((seconds(wire.stamp_of(message.header)), row, statuses.get(node, "tracking")))
    return {topic: Trail(*map(np.array, zip(*table, strict=True))) for topic, table in tables.items()}
