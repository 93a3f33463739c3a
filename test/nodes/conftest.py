import sys
from pathlib import Path

import pytest

from estimator_nodes.simulation import Odometry, Robot, Sightings, Simulation
from estimator_nodes.simulation.engine import save_world


@pytest.fixture
def simulation():
    return Simulation(Robot([Odometry(), Sightings(outliers=0.05)]), seed=3)


@pytest.fixture
def robot(simulation, tmp_path):
    """The parameters of an estimator for that simulation, whose world is saved in tmp_path."""
    save_world(simulation.world, tmp_path)
    return {
        "odom0": "odom",
        "landmarks0": "landmarks",
        "landmarks_file": str(tmp_path / "landmarks.csv"),
        "set_initial_pose": True,
    }


@pytest.fixture
def start_probe(ros):
    def start(*arguments, managed=False, **environment):
        script = [sys.executable, Path(__file__).with_name("probe.py"), *["managed"] * managed]
        return ros.run([*script, "--ros-args", *arguments], **environment)

    return start
