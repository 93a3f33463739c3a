"""The simulation as a node: each tick of the real clock moves the simulated one a step."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from estimator_nodes.clock import FOREVER, nanoseconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing, Topic
from estimator_nodes.files.clouds import write_cloud
from estimator_nodes.files.inputs import user_path
from estimator_nodes.files.landmarks import write_landmarks
from estimator_nodes.files.maps import write_map
from estimator_nodes.simulation.motion_sensors import (
    SimulatedCommands,
    SimulatedImu,
    SimulatedOdometry,
    SimulatedTruth,
)
from estimator_nodes.simulation.parameters import SimulatorSettings
from estimator_nodes.simulation.robot import START, Robot, SimulatedSensor
from estimator_nodes.simulation.run import Simulation, team
from estimator_nodes.simulation.world import World, corridor, hall, l_shaped_room
from estimator_nodes.simulation.world_sensors import (
    SimulatedCloudLidar,
    SimulatedGps,
    SimulatedLidar,
    SimulatedSightings,
)

_WORLDS = {"hall": hall, "l_shaped_room": l_shaped_room, "corridor": corridor}
_FIRST_MESSAGES = 0.1  # s, by when every sensor has sent one


class SimulatorEngine(Engine):
    """Run it on the real clock, not on its own. A slow machine slows it, and it skips nothing."""

    def __init__(self, settings: SimulatorSettings) -> None:
        super().__init__(nanoseconds(1 / (settings.clock_rate * settings.speed_up)), Monitor())
        self.simulation = simulation_of(settings)
        self._step = nanoseconds(1 / settings.clock_rate)
        self._end = START + nanoseconds(settings.duration) if settings.duration else FOREVER
        self._ticks = -(nanoseconds(settings.start_delay) // self.period)
        self._time = START
        self._messages = self.simulation.messages()
        self._next = next(self._messages)
        self._unsent = self._advertise_topics()
        if settings.save_world:
            for path in save_world(self.simulation.world, user_path(settings.save_world)):
                self.monitor.warn(path, f"{path} exists and was kept; if it is of another world, remove it.")

    @property
    def finished(self) -> bool:
        return self._time >= self._end

    def tick(self, now: int) -> Cycle:
        self._time = min(START + max(self._ticks, 0) * self._step, self._end)
        outgoing = [Outgoing("/clock", partial(encode.clock, self._time)), *self._unsent]
        while self._ticks >= 0 and self._next.now <= self._time:
            outgoing.append(Outgoing(_relative(self._next.topic), partial(bytes, self._next.data)))
            self._next = next(self._messages)
        self._unsent = []
        self._ticks += 1
        return Cycle(messages=outgoing)

    def _advertise_topics(self) -> list[Outgoing]:
        """Returns the messages that describe the world, which go out once."""
        self.advertise(Topic("/clock", (wire.CLOCK,)))
        for _, topic, message_type, _ in self.simulation.messages(duration=_FIRST_MESSAGES):
            self.advertise(Topic(_relative(topic), (message_type,), latched=topic == "/tf_static", depth=100))
        self.advertise(Topic("map", (wire.GRID,), latched=True, depth=1))
        self.advertise(Topic("true_landmarks", (wire.MARKER_ARRAY,), latched=True, depth=1))
        world = self.simulation.world
        positions = [(x, y, 0.0) for x, y in world.landmarks.values()]
        return [
            Outgoing("map", partial(encode.grid, START, "map", world.grid())),
            Outgoing("true_landmarks", partial(encode.markers, START, "map", [*world.landmarks], positions)),
        ]


def simulation_of(settings: SimulatorSettings) -> Simulation:
    """The very run that `simulator_node` publishes with these parameters."""
    world = _WORLDS[settings.world]()
    robots = team(settings.robots, (), world) if settings.robots > 1 else [Robot(())]
    robots[0] = replace(robots[0], kidnaps=dict.fromkeys(settings.kidnap_times, world.route.length / 3))
    equipped = [
        replace(robot, sensors=_sensors(settings, sees_landmarks=index < settings.robots_seeing_landmarks))
        for index, robot in enumerate(robots)
    ]
    return Simulation(*equipped, world=world, seed=settings.random_seed)


def save_world(world: World, folder: Path) -> list[Path]:
    """Write map.yaml, its image, map.pcd and landmarks.csv. Files that exist are left alone, and returned."""
    map_file, cloud_file, landmarks_file = folder / "map.yaml", folder / "map.pcd", folder / "landmarks.csv"
    existing = [path for path in (map_file, cloud_file, landmarks_file) if path.exists()]
    if map_file not in existing:
        write_map(map_file, world.grid())
    if cloud_file not in existing:
        write_cloud(cloud_file, world.cloud())
    if world.landmarks and landmarks_file not in existing:
        write_landmarks(landmarks_file, world.landmark_map())
    return existing


def _sensors(settings: SimulatorSettings, sees_landmarks: bool) -> list[SimulatedSensor]:
    available = {
        "odometry": SimulatedOdometry(tf=settings.odometry_tf),
        "commands": SimulatedCommands(),
        "landmarks": SimulatedSightings(
            wrong_ids=settings.wrong_ids, outliers=settings.outliers, sees_landmarks=sees_landmarks
        ),
        "lidar": SimulatedLidar(outliers=settings.outliers),
        "cloud": SimulatedCloudLidar(),
        "imu": SimulatedImu(),
        "gps": SimulatedGps(),
    }
    return [*(sensor for name, sensor in available.items() if name in settings.sensors), SimulatedTruth()]


def _relative(topic: str) -> str:
    """Robots' topics follow the node's namespace, while TF is global."""
    return topic if topic in ("/tf", "/tf_static") else topic.lstrip("/")
