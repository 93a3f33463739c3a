"""The Gazebo files agree with each other and with the nodes. No simulator runs here."""

import math
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from simulated import engine_from

from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation import Lidar, hall
from estimator_nodes.simulation.parameters import TourSettings
from estimator_nodes.simulation.tour import TourEngine

ROOT = Path(__file__).resolve().parents[1]
FILES = ROOT / "config" / "gazebo"
ROBOT = ElementTree.parse(FILES / "robot.sdf")
BRIDGED = {entry["topic_name"][1:]: entry for entry in yaml.safe_load((FILES / "bridge.yaml").read_text())}


def test_the_world_its_map_and_its_landmarks_are_those_of_the_hall(tmp_path):
    subprocess.run([sys.executable, ROOT / "gazebo" / "write_world.py", tmp_path], check=True)
    for name in ("world.sdf", "map.yaml", "map.pgm", "landmarks.csv"):
        assert (tmp_path / name).read_bytes() == (FILES / name).read_bytes(), name


@pytest.mark.parametrize("name", ["world.sdf", "robot.sdf"])
def test_sdformat_accepts_the_files(name):
    tool = shutil.which("ign") or shutil.which("gz") or pytest.skip("sdformat's command is not installed")
    result = subprocess.run([tool, "sdf", "-k", FILES / name], capture_output=True, text=True)
    assert "Valid." in result.stdout, result.stderr


def test_the_bridge_carries_exactly_the_robots_topics():
    topics = {element.text for tag in ("topic", "odom_topic") for element in ROBOT.iter(tag)}
    assert set(BRIDGED) == topics | {"clock"}
    assert [name for name, entry in BRIDGED.items() if entry["direction"] == "ROS_TO_GZ"] == ["cmd_vel"]


def test_the_rearranged_hall_leaves_the_route_free_and_differs_from_the_map():
    rearranged = runpy.run_path(str(ROOT / "gazebo" / "write_world.py"))["rearranged_hall"]()
    angles = np.linspace(0, math.tau, 360)
    places = [hall().route.at(distance)[:2] for distance in np.arange(0, hall().route.length, 0.25)]
    mapped, seen = (
        np.array([world.cast(place, np.cos(angles), np.sin(angles)) for place in places])
        for world in (hall(), rearranged)
    )
    assert seen.min() > 0.4
    assert round(np.mean(abs(seen - mapped) > 0.2), 2) == 0.49  # as docs/gazebo.md says


def test_the_lidar_sits_where_the_tour_says():
    lidar = ROBOT.find(".//sensor[@name='lidar']")
    pose = [float(number) for number in lidar.findtext("pose").split()]
    assert (lidar.findtext("gz_frame_id"), Transform.from_rpy(pose[:3], pose[3:])) == (
        Lidar().frame,
        Lidar().mount,
    )


@pytest.mark.parametrize(
    ("kind", "files", "inputs"),
    [
        ("ekf", {}, {"odom", "imu"}),
        ("eif", {"landmarks_file": str(FILES / "landmarks.csv")}, {"odom", "landmarks"}),
        ("pf", {"map_file": str(FILES / "map.yaml")}, {"scan"}),
    ],
)
def test_each_filter_gets_its_inputs_and_is_scored(kind, files, inputs):
    name, tour = f"{kind}_node", TourEngine(TourSettings())
    values = ParameterFile.read(FILES / "filters.yaml").values_for(f"/{name}") | files
    engine = engine_from(kind, values, f"/{name}")
    offered = {topic: entry["ros_type_name"] for topic, entry in BRIDGED.items()}
    offered |= {topic.name: topic.types[0] for topic in tour.publications.values()}
    assert all(offered[topic] in engine.subscriptions[topic].types for topic in inputs)
    assert engine.publications["~/pose"].types[0] in tour.subscriptions[f"{name}/pose"].types
