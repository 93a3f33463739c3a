"""The parameter files that are installed for users to start from."""

from pathlib import Path

import pytest
import simulated

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.assembly.stack import implied_kind
from estimator_nodes.core.settings.estimator import KINDS
from estimator_nodes.core.settings.loading import load
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.simulation import CloudLidar, Gps, Imu, Lidar, Odometry, Robot, Sightings, Simulation
from estimator_nodes.simulation.engine import save_world

CONFIG = Path(__file__).parents[1] / "config"
FILES = [*(CONFIG / f"{kind}.yaml" for kind in KINDS if kind != "iekf"), CONFIG / "localization.yaml"]
NODES = [
    pytest.param(file, key.removeprefix("/**"), id=file.path.name + key)
    for file in map(ParameterFile.read, [*FILES, *sorted(CONFIG.glob("robots/*.yaml"))])
    for key in file.node_keys
]


@pytest.mark.parametrize(("file", "node"), NODES)
def test_it_loads_without_a_notice_and_tracks_a_simulated_robot(file, node, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    values = file.values_for(node)
    lidar = CloudLidar(rate=5) if "cloud0" in values else Lidar()
    simulation = Simulation(Robot([Odometry(), Sightings(), lidar, Imu(), Gps(noise=0.05)]))
    save_world(simulation.world, tmp_path)
    kind = implied_kind(node, values)
    if "landmarks0" in values:
        values["landmarks_file"] = str(tmp_path / "landmarks.csv")
    if "scan_topic" in values:
        values["map_file"] = str(tmp_path / "map.yaml")
    settings, notices = load(EstimatorSettings, values, variant=kind)

    estimates = simulated.estimates(build_engine(kind, settings, node), simulation, duration=8)

    assert not notices
    assert estimates[-1].status == "tracking"
    assert simulated.position_errors(estimates[-1:], simulation)[0] < 0.3
