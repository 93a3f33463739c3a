from pathlib import Path
from typing import NamedTuple

import pytest

from estimator_nodes.clock import SECOND
from estimator_nodes.files.landmarks import write_landmarks
from estimator_nodes.files.trajectories import stamp_text
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.offline.cli import main
from estimator_nodes.simulation import START, Odometry, Robot, Sightings, Simulation

PARAMETERS = """
ekf_node:
  ros__parameters:
    frequency: 10.0
    odom0: odom
    landmarks0: landmarks
"""


class Recording(NamedTuple):
    bag: Path
    truth: Path
    landmarks: Path
    params: Path

    @property
    def options(self):
        return "--params", self.params, "--landmarks", self.landmarks, "--initial-pose", 0, 0, 0


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def _record(folder, simulation, duration):
    recording = Recording(*(folder / name for name in ("bag", "truth.tum", "landmarks.csv", "robot.yaml")))
    with BagWriter(recording.bag) as writer:
        writer.write_all(simulation.messages(duration))
    with recording.truth.open("w") as file:
        for stamp in range(START, START + duration * SECOND + 1, SECOND // 5):
            pose = simulation.truth(stamp, simulation.robots[0].namespace)
            print(stamp_text(stamp), *pose.translation, *pose.rotation, file=file)
    write_landmarks(recording.landmarks, simulation.world.landmark_map())
    recording.params.write_text(PARAMETERS)
    return recording


@pytest.fixture
def record(tmp_path):
    """Saves a simulation as a user would have it."""
    return lambda simulation, duration: _record(tmp_path, simulation, duration)


@pytest.fixture(scope="session")
def drive_past_landmarks(tmp_path_factory):
    simulation = Simulation(Robot([Odometry(rate=10), Sightings(max_range=4, outliers=0.03)]), seed=1)
    return _record(tmp_path_factory.mktemp("recording"), simulation, 20)


@pytest.fixture
def estimator(capsys):
    """Runs the command."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
