"""The nodes in the places of robot_localization and AMCL: the same files, names, topics and services."""

import math
import re
import time
from dataclasses import replace

import lockstep
import numpy as np
import pytest
from live import wait_until
from manager import ACTIVE, INACTIVE, Manager

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.simulation import START, Lidar, Odometry, Robot, Simulation, hall

EMPTY = "std_srvs/srv/Empty"
EKF_FILE = """
ekf_filter_node:
  ros__parameters:
    use_sim_time: true
    frequency: 10
    two_d_mode: true
    odom0: odom
    odom0_config: [false, false, false, false, false, false, true, true, false, false, false, true,
                   false, false, false]
    process_noise_covariance: [0.05, 0.05, 0, 0, 0, 0.06, 0.025, 0.025, 0, 0, 0, 0.02, 0.01, 0.01, 0]
"""
AMCL_FILE = (
    "amcl: {ros__parameters: {use_sim_time: true, base_frame_id: base_link, transform_tolerance: 1.0}}"
)


@pytest.fixture
def start_with_file(ros, tmp_path):
    def start(program, text, *arguments, **options):
        (tmp_path / "robot.yaml").write_text(text)
        return ros.start(program, arguments=["--params-file", "robot.yaml", *arguments], **options)

    return start


def between(messages, since, until):
    return [each for each in messages if START + since * SECOND <= each.now < START + until * SECOND]


def pose_at(x, frame):
    pose = {"pose": {"position": {"x": x}}, "covariance": (0.01 * np.eye(6)).ravel()}
    return {"header": {"frame_id": frame}, "pose": pose}


def test_the_ekf_takes_robot_localizations_file_and_serves_its_services(ros, start_with_file):
    pytest.importorskip("robot_localization")
    estimates = ros.listen("/odometry/filtered", wire.ODOMETRY)
    node = start_with_file("ekf", EKF_FILE)
    assert "0.0" in node.wait_for_log("process_noise_covariance mixes types")
    messages = list(Simulation(Robot([Odometry(tf=False)])).messages(2))
    lockstep.connect(ros, "/ekf_filter_node", messages)

    def drive(since, until):
        lockstep.play(ros, "/ekf_filter_node", between(messages, since, until))

    def wait_for_x(x):
        wait_until(lambda: estimates and abs(estimates[-1].pose.pose.position.x - x) < 1, f"x = {x}")

    drive(0, 0.5)
    wait_for_x(0)
    ros.call("/set_pose", "robot_localization/srv/SetPose", pose=pose_at(50.0, "odom"))
    drive(0.5, 1)
    wait_for_x(50)
    toggles = [
        ros.call("/toggle", "robot_localization/srv/ToggleFilterProcessing", on=False) for _ in range(2)
    ]
    assert [each.status for each in toggles] == [True, False]
    ros.call("/enable", EMPTY)
    ros.call("/reset", EMPTY)
    drive(1, 2)
    wait_for_x(0)


def test_the_navsat_node_converts_coordinates_for_nav2s_waypoint_follower(ros):
    pytest.importorskip("robot_localization")
    ros.start("navsat_transform", {"wait_for_datum": True, "use_local_cartesian": True})
    ros.call(
        "/datum",
        "robot_localization/srv/SetDatum",
        geo_pose={"position": {"latitude": 48.0, "longitude": 11.0}},
    )
    north = {"latitude": 48.001, "longitude": 11.0}

    def converted():
        odometry = encode.odometry(
            time.time_ns(), "odom", "base_link", IDENTITY, np.eye(6), [0] * 6, np.eye(6)
        )
        ros.publish("/odometry/filtered", wire.ODOMETRY, odometry)
        return ros.call("/fromLLArray", "robot_localization/srv/FromLLArray", ll_points=[north]).map_points

    (point,) = wait_until(converted, "an anchor")
    assert (point.x, point.y) == pytest.approx((0, 111.2), abs=0.1)
    back = ros.call("/toLL", "robot_localization/srv/ToLL", map_point={"y": point.y}).ll_point
    assert back.latitude == pytest.approx(48.001, abs=1e-7)


def test_the_particle_filter_takes_amcls_place_under_nav2s_manager(ros, start_with_file):
    pytest.importorskip("nav2_msgs")
    simulation = Simulation(Robot([Odometry(topic=""), Lidar()]))
    messages, manager = list(simulation.messages(3)), Manager(ros, "amcl")
    transforms, poses = ros.listen("/tf", wire.TF), ros.listen("/amcl_pose", wire.POSE, latched=True)
    clouds = ros.listen("/particle_cloud", wire.PARTICLE_CLOUD, reliable=False)
    statuses = ros.listen("/amcl/status", wire.DIAGNOSTIC_STATUS, latched=True)
    ros.advertise("/map", wire.GRID, latched=True).publish(encode.grid(START, "map", simulation.world.grid()))
    node = start_with_file("pf", AMCL_FILE)
    manager.bring_up()
    lockstep.connect(ros, "/amcl", messages)

    def corrections():
        return [edge for each in transforms for edge in each.transforms if edge.child_frame_id == "odom"]

    def drive(since, until):
        lockstep.play(ros, "/amcl", between(messages, since, until), is_done=caught_up)

    def caught_up(tick):
        return len(ticks) and wire.stamp_of(ticks[-1].header) > tick - SECOND // 2

    ticks = ros.listen("/amcl/pose", wire.POSE)
    lockstep.tick_until(ros, START - SECOND, lambda: statuses)
    ros.call("/set_initial_pose", "nav2_msgs/srv/SetInitialPose", pose=pose_at(0.1, "map"))
    drive(0, 2)
    ros.call("/request_nomotion_update", EMPTY)
    wait_until(lambda: corrections() and poses and clouds, "TF, a pose and particles")
    assert wire.stamp_of(corrections()[-1].header) > START + 2 * SECOND  # post-dated
    assert math.hypot(*wire.transform_of(corrections()[-1].transform).translation) < 0.15

    ros.call("/reinitialize_global_localization", EMPTY)
    drive(2, 3)
    wait_until(lambda: any(each.message == "searching" for each in statuses[1:]), "a search")
    assert manager.state() == ACTIVE
    assert manager.change("deactivate") == INACTIVE
    assert node.stop() == 0


def test_a_huge_map_is_prepared_under_a_manager_with_no_break_in_the_bond(ros):
    pytest.importorskip("bond")
    grid, cells, manager = hall().grid(), np.zeros((4000, 12000), np.int8), Manager(ros, "pf_node")
    cells[: grid.height, : grid.width] = grid.cells
    node = ros.start("pf", {"autostart_node": False})
    manager.bring_up()
    publisher = ros.advertise("/map", wire.GRID, latched=True)
    publisher.publish(encode.grid(START, "map", replace(grid, cells=cells)))

    def is_prepared():
        assert manager.state() == ACTIVE
        ros.call("/request_nomotion_update", EMPTY)
        return "was prepared" in node.log

    wait_until(is_prepared, "the map")
    assert re.search(r"12000 x 4000 cells at 0.05 m was prepared. That took [\d.]+ s", node.log)
    manager.wait_for_heartbeats(2)
    beats = manager.heartbeats
    assert {(each.instance_id, each.active) for each in beats} == {(beats[0].instance_id, True)}
    assert np.diff([wire.stamp_of(each.header) for each in beats]).max() < 4 * SECOND
    assert node.stop() == 0


def test_initialpose_places_a_robot_in_a_namespace(ros, robot, simulation):
    poses = ros.listen("/robot1/filter/pose", wire.POSE)
    remappings = ["-r", "__ns:=/robot1", "-r", "__node:=filter", "-r", "odom:=/odom"]
    ros.start("ekf", robot | lockstep.PARAMETERS | {"set_initial_pose": False}, remappings)
    messages = [each for each in simulation.messages(1) if each.topic == "/odom"]
    given = encode.pose(START, "map", Transform.from_planar(5, 6, 0), 0.01 * np.eye(6))
    messages.insert(1, (START, "/robot1/initialpose", wire.POSE, given))
    lockstep.connect(ros, "/robot1/filter", messages)
    lockstep.play(ros, "/robot1/filter", messages)
    wait_until(lambda: poses and abs(poses[-1].pose.pose.position.y - 6) < 0.1, "the given pose")


@pytest.mark.parametrize(
    ("text", "remapping", "complaints"),
    [
        (EKF_FILE, "__node:=ekf_local", ["/ekf_local has no inputs", "`/**`", "only for ekf_filter_node"]),
        (
            EKF_FILE,
            "__ns:=/robot1",
            ["/robot1/ekf_filter_node has no inputs", "`/**`", "only for ekf_filter_node"],
        ),
        (EKF_FILE.replace("10", "-1"), "__ns:=/", ["robot.yaml: ekf_filter_node.frequency is -1"]),
    ],
    ids=["another node's file", "another namespace's", "a bad value"],
)
def test_a_mistake_in_the_file_stops_the_node_at_once_with_one_line(
    start_with_file, tmp_path, text, remapping, complaints
):
    """At once: it waits neither for its clock, which never starts here, nor for any kernel."""
    arguments, kernels = ["-r", remapping, "-p", "use_sim_time:=true"], tmp_path / "kernels"
    node = start_with_file("ekf", text, *arguments, wait=False, NUMBA_CACHE_DIR=str(kernels))
    assert node.wait() == 1
    (line,) = node.log.splitlines()
    assert all(complaint in line for complaint in complaints)
    assert not list(kernels.rglob("*.nbc"))
