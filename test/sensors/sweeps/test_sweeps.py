"""A lidar in the Gaussian filters, on the simulator."""

import math
import subprocess
import sys
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from simulated import at, cycles, engine_from, loaded_kernels, position_errors

from estimator_nodes.assembly.warm_up import warm_up
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.point_cloud import points_of
from estimator_nodes.errors import InputError
from estimator_nodes.files.clouds import write_cloud
from estimator_nodes.models.cloud.matching import difference
from estimator_nodes.models.cloud.surfaces import placed as moved
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.sweeps.maps import encoded
from estimator_nodes.simulation import (
    CloudLidar,
    Gps,
    Imu,
    Lidar,
    Message,
    Odometry,
    Robot,
    Route,
    Simulation,
    World,
    box,
    hall,
)
from estimator_nodes.simulation.engine import save_world

LIDAR, IMU = {"cloud0": "points"}, {"imu0": "imu", "motion_model": "inertial"}
BIASED = Imu(gyro_bias=(0.003, -0.002, 0.005), accelerometer_bias=(0.05, -0.03, 0.04))
ROOMS = [
    (-6, -4),
    (4, -4),
    (4, -1.5),
    (30, -1.5),
    (30, -5),
    (42, -3),
    (40, 4),
    (30, 4),
    (30, 1.5),
    (4, 1.5),
    (4, 5),
    (-6, 3),
]
TUNNEL = World(ROOMS, Route(box(-1, 0, 37, 1), radius=0.5))
SCENES = {
    "fast turns": (hall(), Robot([CloudLidar(), BIASED, Gps()], start=1, speed=2.5), 8),
    "tunnel": (TUNNEL, Robot([CloudLidar(max_range=8), BIASED], start=1, speed=3, stops=[(5, 6)]), 13),
    "covered": (hall(), Robot([CloudLidar(covered=[(4, 9)]), BIASED], start=4, speed=1.2), 11),
    "carried": (
        hall(),
        Robot([CloudLidar(), BIASED, Lidar(rate=10), Odometry()], start=1, kidnaps={2.05: 14}),
        4,
    ),
}


@cache
def scene(name):
    world, robot, duration = SCENES[name]
    simulation = Simulation(robot, world=world)
    return simulation, list(simulation.messages(duration))


def run(name, values, kind="ekf", first=()):
    simulation, messages = scene(name)
    engine = engine_from(kind, values)
    return simulation, [each for cycle in cycles(engine, [*first, *messages]) for each in cycle.estimates]


def placed(simulation, off=0.0):
    x, y, yaw = simulation.truth().planar
    values = {"x": x + off, "y": y - off, "yaw": yaw + off / 3}
    return {"set_initial_pose": True} | {f"initial_pose.{name}": value for name, value in values.items()}


def errors(simulation, estimates):
    return np.array([difference(each.pose, simulation.truth(each.stamp)) for each in estimates])


def statuses(estimates):
    return [str(status) for status, _ in groupby(each.status for each in estimates)]


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    save_world(hall(), folder := tmp_path_factory.mktemp("maps"))
    return folder


@pytest.mark.parametrize("name", ["fast turns", "tunnel", "covered"])
def test_lidar_and_imu_beat_either_alone_and_know_their_error(name):
    start = placed(scene(name)[0]) | {"initial_pose.position_sigma": 1e-3, "initial_pose.yaw_sigma": 1e-3}
    start, rms = start | {"predict_to_current_time": True}, {}
    for label, values in {"lidar": LIDAR, "imu": IMU, "both": LIDAR | IMU}.items():
        simulation, estimates = run(name, values | start)
        off = errors(simulation, estimates := estimates[15:])
        rms[label] = math.sqrt(np.mean(off[:, :2] ** 2) + np.mean((5 * off[:, 5]) ** 2))  # 5 m to a wall
    assert rms["both"] < min(rms["lidar"], rms["imu"]) / 2
    sigmas = np.sqrt([each.pose_covariance.diagonal() for each in estimates])
    assert np.mean(np.abs(off / sigmas)[:, [0, 1, 5]] < 3) > 0.95
    assert sigmas[-1, 1] < 1


def test_a_cloth_is_not_taken_for_a_room_in_which_the_robot_stands():
    _, estimates = run("covered", LIDAR | IMU | {"cloud0_min_range": 0.0})
    covered = next(each for each in estimates if each.stamp > at(8))
    assert covered.twist.mean[0] == pytest.approx(1.2, abs=0.3)
    assert "last rejection: covered" in covered.reason


def test_in_a_mapped_tunnel_only_the_way_along_it_is_in_doubt(tmp_path):
    write_cloud(tmp_path / "map.ply", TUNNEL.cloud())
    values = LIDAR | IMU | {"map_file": str(tmp_path / "map.ply")} | placed(scene("tunnel")[0])
    simulation, estimates = run("tunnel", values)
    middle = next(each for each in estimates if each.stamp > at(7))
    along, across = np.sqrt(middle.pose_covariance.diagonal()[:2])
    assert across < 0.05 < 0.3 < along
    assert abs(errors(simulation, [middle])[0, 0]) < 2 * along
    assert position_errors(estimates[-1:], simulation)[0] < 0.03


@pytest.mark.parametrize("kind", ["ekf", "eif", "ukf"])
def test_a_click_finds_height_and_tilt_on_a_sloping_map_in_utm_coordinates(kind, tmp_path):
    site = Transform.from_rpy((691_000.0, 5_334_000.0, 520.0), (0.1, -0.15, 1.0))
    write_cloud(tmp_path / "map.pcd", moved(hall().cloud(), site))
    simulation, messages = scene("carried")
    x, y, yaw = (site @ simulation.truth()).planar
    click = {
        "set_initial_pose": True,
        "initial_pose.x": x + 0.4,
        "initial_pose.y": y,
        "initial_pose.yaw": yaw - 0.1,
    }
    engine = engine_from(kind, LIDAR | click | {"map_file": str(tmp_path / "map.pcd")})
    *_, last = (
        each for cycle in cycles(engine, (m for m in messages if m.now < at(1.5))) for each in cycle.estimates
    )
    assert last.status == "tracking"
    assert np.abs(difference(last.pose, site @ simulation.truth(last.stamp))).max() < 0.03


@pytest.mark.parametrize(
    ("values", "map_file"),
    [
        (LIDAR, "map.pcd"),
        (LIDAR | IMU, "map.pcd"),
        (LIDAR | {"odom0": "odom", "two_d_mode": True}, "map.pcd"),
        ({"scan0": "scan", "odom0": "odom"}, "map.yaml"),
    ],
    ids=["alone", "IMU", "level", "2-D"],
)
def test_it_finds_itself_and_again_when_carried_and_is_never_tracking_elsewhere(values, map_file, maps):
    simulation, estimates = run("carried", values | {"map_file": str(maps / map_file)})
    unaware = range(at(2.0), at(2.25))  # until a sweep has come from there
    tracking = [each for each in estimates if each.status == "tracking" and each.stamp not in unaware]
    assert max(position_errors(tracking, simulation)) < 0.1
    assert tracking[0].stamp < at(1)
    assert tracking[-1] is estimates[-1]


def test_a_lidar_alone_gives_one_pose_for_each_sweep_although_it_comes_late():
    _, estimates = run("carried", LIDAR)
    assert np.diff([each.stamp for each in estimates]) / 1e9 == pytest.approx([0.1] * 39, abs=1e-3)


def test_two_places_that_look_alike_are_not_decided_by_standing_still(tmp_path):
    room = World(box(-4, -3, 4, 3), Route(box(-2, -1, 2, 1), radius=0.5))
    write_cloud(tmp_path / "map.pcd", room.cloud())
    messages = Simulation(Robot([CloudLidar()], speed=0), world=room).messages(3)
    engine = engine_from("ekf", LIDAR | {"map_file": str(tmp_path / "map.pcd")})
    estimates = [each for cycle in cycles(engine, messages) for each in cycle.estimates]
    assert "tracking" not in statuses(estimates)
    assert "more than one place" in estimates[-1].reason
    assert estimates[-1].pose_covariance[5, 5] > 1


def test_beyond_the_map_it_is_odometry_and_it_comes_back(tmp_path):
    cloud = hall().cloud()
    write_cloud(tmp_path / "map.pcd", cloud[cloud[:, 0] < 3.5])
    simulation = Simulation(Robot([CloudLidar(rate=5, max_range=7), BIASED], start=1, speed=2.0))
    engine = engine_from("ekf", LIDAR | IMU | {"map_file": str(tmp_path / "map.pcd")} | placed(simulation))
    estimates = [each for cycle in cycles(engine, simulation.messages(14)) for each in cycle.estimates]
    assert max(position_errors(estimates[15:], simulation)) < 0.4
    assert any("beyond the map" in each.reason for each in estimates)
    assert statuses(estimates)[-1] == "tracking"
    assert "lost" not in statuses(estimates)


def test_gps_and_a_map_from_a_topic_share_the_datums_frame():
    first = [Message(at(0), "/site", wire.POINT_CLOUD, encoded(at(0), "map", hall().cloud()))]
    values = LIDAR | IMU | {"lidar_map_topic": "site", "gps0": "fix", "datum": [48.0, 11.0, 0.0]}
    simulation, estimates = run("fast turns", values, first=first)
    assert estimates[-1].status == "tracking"
    assert max(position_errors(estimates[30:], simulation)) < 0.15


def test_gps_gives_lidar_odometry_its_heading():
    simulation, estimates = run("fast turns", LIDAR | IMU | {"gps0": "fix", "datum": [48.0, 11.0, 0.0]})
    assert np.abs(errors(simulation, estimates[-1:])[0, [0, 1, 5]] / (0.5, 0.5, 0.1)).max() < 1


def test_it_publishes_the_map_and_the_sweep_that_lies_on_it(maps):
    simulation, messages = scene("fast turns")
    engine = engine_from("ekf", LIDAR | IMU | {"map_file": str(maps / "map.pcd")} | placed(simulation))
    sent = {
        each.topic: each
        for cycle in cycles(engine, (m for m in messages if m.now < at(4.1)))
        for each in cycle.messages
    }
    shown, sweep = (
        points_of(decode.directly(sent[topic].encode(), wire.POINT_CLOUD)).T
        for topic in ("map_cloud", "matched_sweep")
    )
    assert 1000 < len(shown) < len(hall().cloud()) / 4
    gaps = np.linalg.norm(sweep[::20, None] - hall().cloud()[::2], axis=2).min(axis=1)
    assert np.percentile(gaps, 95) < 0.15  # in mid turn, where a sweep is bent by over a metre


def test_a_frozen_lidar_does_not_stop_a_robot_whose_wheels_turn():
    _, messages = scene("carried")
    frozen = points_of(
        decode.directly(next(m.data for m in messages if m.topic == "/points"), wire.POINT_CLOUD)
    ).T
    messages = [
        m._replace(data=encoded(m.now, "lidar", frozen)) if m.topic == "/points" else m for m in messages
    ]
    *_, last = (
        each
        for cycle in cycles(engine_from("ekf", LIDAR | {"odom0": "odom"}), messages)
        for each in cycle.estimates
    )
    assert last.pose.translation[0] == pytest.approx(2.0, abs=0.2)
    assert last.status == "degraded"


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (LIDAR | {"map_file": "hall.yaml"}, "with a grid, use pf_node"),
        ({"scan0": "scan", "map_file": "hall.pcd"}, "scan0 needs a grid"),
        ({"odom0": "odom", "lidar_map_topic": "map"}, "serves only a lidar"),
        (LIDAR | {"cloud0_min_range": 200.0}, "must be below cloud0_max_range"),
    ],
)
def test_settings_that_cannot_work_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        engine_from("ekf", values)


def kernels_missed_by_the_warm_up(folder):
    values = LIDAR | IMU | {"map_file": f"{folder}/map.pcd"}
    warm_up("ekf", engine_from("ekf", values).settings)
    warm = loaded_kernels()
    run("carried", values)
    run("carried", {"scan0": "scan", "map_file": f"{folder}/map.yaml"})
    return loaded_kernels() - warm


def test_the_warm_up_loads_every_kernel_that_sweeps_need(maps):
    here = Path(__file__).resolve()
    script = (
        f"import sys; sys.path += {[str(here.parent), str(here.parents[2])]!r}; "
        f"from {here.stem} import *; print(*kernels_missed_by_the_warm_up({str(maps)!r}), sep='\\n', end='')"
    )
    assert not subprocess.check_output([sys.executable, "-c", script], text=True)
