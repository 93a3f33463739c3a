"""A short simulated run on a throw-away engine, which compiles or loads the kernels that a real one needs.

Otherwise a node would do that on its first messages, and drop those that came meanwhile.
"""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimator_nodes.messages.assemble import build_engine
from estimator_nodes.messages.engine import Engine
from estimator_nodes.settings.estimator import KINDS, EstimatorSettings
from estimator_nodes.settings.loading import load
from estimator_nodes.simulation.engine import save_world
from estimator_nodes.simulation.motion_sensors import Odometry
from estimator_nodes.simulation.robot import Robot, Sensor
from estimator_nodes.simulation.run import Simulation
from estimator_nodes.simulation.world_sensors import Sightings

_DURATION = 1.0  # s


@dataclass(frozen=True)
class Rehearsal:
    name: str
    kinds: Sequence[str]
    resembles: Callable[[EstimatorSettings], bool]
    sensors: Sequence[Sensor]
    parameters: Mapping[str, Any]  # FOLDER in a value stands for where the world's files are

    def run(self, kind: str, set_initial_pose: bool) -> Engine:
        simulation = Simulation(Robot(self.sensors))
        with tempfile.TemporaryDirectory() as folder:
            save_world(simulation.world, Path(folder))
            values = {
                key: value.replace("FOLDER", folder) if isinstance(value, str) else value
                for key, value in self.parameters.items()
            }
            loaded = load(EstimatorSettings, values | {"set_initial_pose": set_initial_pose}, variant=kind)
            engine = build_engine(kind, loaded.settings, "/rehearsal")
        names = {f"/{name.lstrip('/')}": name for name in engine.subscriptions}
        for now, topic, message_type, data in simulation.messages(_DURATION):
            if topic in names:
                engine.receive(names[topic], message_type, data, now)
                for message in engine.tick(now).messages:
                    message.encode()
        return engine


REHEARSALS = (
    Rehearsal(
        "landmarks",
        KINDS,
        lambda settings: True,
        [Odometry(), Sightings()],
        {"odom0": "odom", "landmarks0": "landmarks", "landmarks_file": "FOLDER/landmarks.csv"},
    ),
)


def rehearse(kind: str, settings: EstimatorSettings) -> None:
    for rehearsal in REHEARSALS:
        if kind in rehearsal.kinds and rehearsal.resembles(settings):
            rehearsal.run(kind, settings.set_initial_pose)
