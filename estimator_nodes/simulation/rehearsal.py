"""Short simulated runs on throw-away engines, which compile or load the kernels that a real one needs.

Otherwise a node would do that on its first messages, and drop those that came meanwhile.
Where it can, a rehearsal starts with no pose, since any robot may come to search for itself.
"""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from estimator_nodes.messages.assemble import build_engine
from estimator_nodes.messages.engine import Engine
from estimator_nodes.messages.inputs.laser import with_default_lidar
from estimator_nodes.messages.mapping import MappingEngine
from estimator_nodes.settings.estimator import GAUSSIAN, KINDS, NONPARAMETRIC, EstimatorSettings
from estimator_nodes.settings.fusion import CONSTANT_ACCELERATION, INERTIAL, PLANAR
from estimator_nodes.settings.loading import declarations, load
from estimator_nodes.settings.mapping import MappingSettings
from estimator_nodes.simulation import Gps, Imu, Lidar, Odometry, Robot, Sightings, Simulation, l_shaped_room
from estimator_nodes.simulation.engine import save_world
from estimator_nodes.simulation.robot import Sensor
from estimator_nodes.simulation.world import World, hall

_DURATION = 0.6  # s
_FILES = ("landmarks_file", "map_file")


@dataclass(frozen=True)
class Rehearsal:
    kinds: Sequence[str]
    resembles: Callable[[EstimatorSettings], bool]
    sensors: Sequence[Sensor]
    parameters: Mapping[str, Any]
    # Parameters that call for other kernels. A node lends its rehearsal its own values of these.
    options: Sequence[Mapping[str, Any]] = ()
    world: Callable[[], World] = hall

    def run(self, kind: str, more_parameters: Mapping[str, Any]) -> Engine:
        simulation = Simulation(Robot(self.sensors), world=self.world())
        values = {**more_parameters, **self.parameters}
        with tempfile.TemporaryDirectory() as folder:
            if files := {key: str(Path(folder, values[key])) for key in _FILES if key in values}:
                save_world(simulation.world, Path(folder))
            settings = load(EstimatorSettings, values | files, variant=kind).settings
            return _played(build_engine(kind, settings, "/rehearsal"), simulation)


REHEARSALS = {
    "landmarks": Rehearsal(
        KINDS,
        lambda settings: (
            bool(settings.landmarks) or (settings.motion_model == PLANAR and not settings.has_map)
        ),
        [Odometry(), Sightings()],
        {"odom0": "odom", "landmarks0": "landmarks", "landmarks_file": "landmarks.csv"},
        [{"max_iterations": 2}, {"max_hypotheses": 2}],
    ),
    "lidar": Rehearsal(
        NONPARAMETRIC,
        lambda settings: bool(settings.laser.topics),
        [Odometry(), Lidar()],
        {"map_file": "map.yaml", "update_min_d": 0.0},
        [{"laser_model_type": "beam"}, {"laser_model_type": "likelihood_field_prob", "do_beamskip": True}],
        l_shaped_room,
    ),
    "odometry and IMU": Rehearsal(
        GAUSSIAN,
        lambda settings: settings.motion_model == CONSTANT_ACCELERATION,
        [Odometry(tf=False), Imu(rate=10, orientation_noise=0.01)],
        {"odom0": "odom", "odom0_fuse": ["x", "y", "vx"], "imu0": "imu", "imu0_fuse": ["yaw", "vyaw", "ax"]},
        [{"two_d_mode": True}],
    ),
    "GPS": Rehearsal(
        KINDS,
        lambda settings: bool(settings.gps),
        [Odometry(), Gps()],
        {"odom0": "odom", "gps0": "fix", "datum": [48.0, 11.0, 0.0], "set_initial_pose": True},
    ),
    "inertial": Rehearsal(
        GAUSSIAN,
        lambda settings: settings.motion_model == INERTIAL,
        [Imu(), Gps()],
        {
            "motion_model": INERTIAL,
            "imu0": "imu",
            "gps0": "fix",
            "no_sideslip": True,
            "set_initial_pose": True,
        },
    ),
}


def rehearse(kind: str, settings: EstimatorSettings) -> None:
    """Run the rehearsals that resemble these settings."""
    settings = with_default_lidar(kind, settings)
    values = {each.name: each.value for each in declarations(settings, kind)}
    for rehearsal in REHEARSALS.values():
        if kind in rehearsal.kinds and rehearsal.resembles(settings):
            rehearsal.run(kind, {name: values.get(name) for options in rehearsal.options for name in options})


def rehearse_mapping() -> Engine:
    settings = load(MappingSettings, {"map_frame": "odom"}).settings
    return _played(MappingEngine(settings, "/rehearsal"), Simulation(Robot([Odometry(), Lidar()])))


def every_rehearsal() -> Iterator[Callable[[], Engine]]:
    for rehearsal in REHEARSALS.values():
        for kind, options in product(rehearsal.kinds, ({}, *rehearsal.options)):
            yield partial(rehearsal.run, kind, options)
    yield rehearse_mapping


def _played(engine: Engine, simulation: Simulation) -> Engine:
    names = {f"/{name.lstrip('/')}": name for name in engine.subscriptions}
    for now, topic, message_type, data in simulation.messages(_DURATION):
        if topic in names:
            engine.receive(names[topic], message_type, data, now)
            for message in engine.tick(now).messages:
                message.encode()
    return engine
