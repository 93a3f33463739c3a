import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from lidar_runs import as_clouds

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.files.maps import write_map
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.simulation import (
    START,
    Commands,
    Gps,
    Imu,
    Lidar,
    Odometry,
    Robot,
    Sightings,
    Simulation,
    hall,
    team,
)

ON_ITS_SIDE = Transform.from_rpy((0, 0, 0.3), (math.pi / 2, 0, -math.pi / 2))
SENSORS = {
    "odom": Odometry(rate=10),
    "imu": Imu(rate=10, mount=ON_ITS_SIDE),
    "fix": Gps(rate=2, noise=0.2),
    "scan": Lidar(rate=2, beams=90),
    "landmarks": Sightings(rate=2),
}
ASIDE = Transform.from_planar(0.5, 0, 0)


@cache
def healthy():
    return list(Simulation(Robot(list(SENSORS.values()), speed=1.0)).messages(25))


def edited(topic, edit):
    def apply(message):
        decoded = wire.decode(message.data, message.type)
        edit(decoded)
        return message._replace(data=wire.encode(decoded))

    return [apply(each) if each.topic == topic else each for each in healthy()]


def setting(path, value):
    """An edit that sets a field, or applies a function to it."""

    def edit(message):
        *parents, name = path.split(".")
        for parent in parents:
            message = getattr(message, parent)
        setattr(message, name, value(getattr(message, name)) if callable(value) else value)

    return edit


def scaled(factor):
    return lambda vector: replace(vector, x=factor * vector.x, y=factor * vector.y, z=factor * vector.z)


def with_edge(parent, child, topic="/tf"):
    stamps = range(START + SECOND // 20, START + 25 * SECOND, SECOND // 4)
    extra = [(now, topic, wire.TF, encode.transforms([(now, parent, child, ASIDE)])) for now in stamps]
    return sorted([*healthy(), *extra], key=lambda message: message[0])


@pytest.fixture
def check(estimator, tmp_path):
    def run(messages, *options):
        with BagWriter(tmp_path / "bag", overwrite=True) as writer:
            writer.write_all(messages)
        return estimator("check", tmp_path / "bag", *options)

    return run


def test_a_healthy_bag_is_listed_and_has_no_faults(check):
    outcome = check(healthy())
    assert outcome.status == 0
    assert "Found no errors and no warnings." in outcome.out
    assert "/imu Imu imu_link 251 10.0 Hz 0 ms" in " ".join(outcome.out.split())
    assert "odom\n└─ base_link  (10.0 Hz, delay 0 ms)\n   ├─ camera  (static)" in outcome.out


FAULTS = {
    "error: Clocks disagree: /scan is stamped 1,000.0 s behind": lambda: edited(
        "/scan", setting("header.stamp.sec", lambda sec: sec - 1000)
    ),
    "warning: /fix arrives 1.00 s after its stamp": lambda: edited(
        "/fix", setting("header.stamp.sec", lambda sec: sec - 1)
    ),
    "error: /imu has a stamp of zero": lambda: edited(
        "/imu", setting("header.stamp", lambda stamp: replace(stamp, sec=0, nanosec=0))
    ),
    "warning: /odom falls silent 1 time, longest for 5.0 s at 5 s": lambda: [
        each for each in healthy() if each.topic != "/odom" or not 5 < (each.now - START) / SECOND < 10
    ],
    "error: TF does not lead from base_link to laser": lambda: [
        each for each in healthy() if each.topic != "/tf_static"
    ],
    "error: TF odom -> base_link jumps back and forth": lambda: with_edge("odom", "base_link"),
    "error: The frame base_link has the parents map and odom": lambda: with_edge("map", "base_link"),
    "error: TF base_link -> laser is on both": lambda: with_edge("base_link", "laser"),
    "error: TF laser -> odom closes a loop": lambda: with_edge("laser", "odom"),
    "error: TF base_link -> laser is static, with differing": lambda: with_edge(
        "base_link", "laser", "/tf_static"
    ),
    "warning: /odom: twist.covariance is zero": lambda: edited(
        "/odom", setting("twist.covariance", np.zeros(36))
    ),
    "warning: /odom: twist.covariance holds 1e+09": lambda: edited(
        "/odom", setting("twist.covariance", np.full(36, 1e9))
    ),
    "error: /fix has no fix in 51 of 51 messages; give": lambda: edited(
        "/fix", setting("position_covariance", -np.ones(9))
    ),
    "error: /odom has NaN in the speeds": lambda: edited("/odom", setting("twist.twist.linear.x", math.nan)),
    "error: /fix has no fix in 51 of 51": lambda: edited("/fix", setting("status.status", -1)),
    "error: /scan has no usable beam": lambda: edited("/scan", setting("range_max", 0.0)),
    "error: /imu contradicts its mount: gravity is 180°": lambda: edited(
        "/imu", setting("linear_acceleration", scaled(-1))
    ),
    "That looks like g": lambda: edited("/imu", setting("linear_acceleration", scaled(1 / 9.81))),
    "error: /imu: its gyro's turn rate runs the opposite way to /": lambda: edited(
        "/imu", setting("angular_velocity", scaled(-1))
    ),
    "rad/s, not degrees": lambda: edited("/imu", setting("angular_velocity", scaled(57.3))),
    "error: 251 messages on /imu are not a valid": lambda: [
        each._replace(data=each.data[:20]) if each.topic == "/imu" else each for each in healthy()
    ],
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_a_fault_is_named_and_only_an_error_fails(check, complaint):
    outcome = check(FAULTS[complaint]())
    assert complaint in outcome.out
    assert outcome.status == (0 if complaint.startswith("warning") else 1)


def test_text_from_a_bag_cannot_steer_the_terminal(check):
    edge = encode.transforms([(START, "odom", "\x1b[2J[bold]", IDENTITY)])
    assert "└─ \\x1b[2J[bold]" in check([(START, "/tf_static", wire.TF, edge)]).out


def test_a_file_is_checked_alone(estimator, tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text("ekf_node:\n  ros__parameters:\n    odom0: odom\n    frequncy: 10.0\n")
    outcome = estimator("check", "--params", path)
    assert (outcome.status, "did you mean frequency?" in outcome.out) == (0, True)
    outcome = estimator("check", "--params", path, "-p", "frequency:=-1.0")
    assert (outcome.status, "frequency is -1" in outcome.err) == (1, True)


def test_a_file_is_checked_against_the_bag_but_not_for_sensors_it_leaves_out(check, drive_past_landmarks):
    options, no_fix = drive_past_landmarks.options, edited("/fix", setting("status.status", -1))
    outcome = check(no_fix, *options)
    assert (outcome.status, "the last was tracking" in outcome.out) == (0, True)
    outcome = check(no_fix, *options, "-p", "odom0:=wheels", "-p", "landmarks0:=tags")
    assert (outcome.status, outcome.out.count("has no messages on")) == (1, 2)


@pytest.mark.parametrize(
    ("sensors", "given", "line", "most"),
    [
        (["odom", "landmarks"], ["--landmarks", "landmarks.csv"], 'landmarks0: "/landmarks"', 0.1),
        (["commands", "landmarks"], ["--landmarks", "landmarks.csv"], 'command_topic: "/cmd_vel"', 0.1),
        (
            ["odom", "scan", "imu"],
            ["--map", "map.yaml", "--initial-pose", 0, 0, 0],
            'scan_topic: "/scan"',
            0.1,
        ),
        (["scan"], ["--map", "map.yaml", "--initial-pose", 0, 0, 0], "publish_tf: true", 0.1),
        (["odom", "imu"], [], 'imu0: "/imu"', 0.3),
        (["odom", "imu", "fix"], ["-p", "datum:=[48.0, 11.0, 0.0]"], 'gps0: "/fix"', 0.3),
    ],
)
def test_the_written_configuration_runs(estimator, record, tmp_path, monkeypatch, sensors, given, line, most):
    carried = [(SENSORS | {"commands": Commands()})[name] for name in sensors]
    simulation = Simulation(Robot(carried, stops=[(0, 1)]))
    recording = record(simulation, 12)
    write_map(tmp_path / "map.yaml", simulation.world.grid())
    monkeypatch.chdir(tmp_path)
    assert "Found no errors and no warnings." in estimator("check", "bag", "--write", "new.yaml", *given).out
    assert line in (tmp_path / "new.yaml").read_text()
    assert "already exists" in estimator("check", "bag", "--write", "new.yaml").err
    estimator(
        "replay", "bag", "--params", "new.yaml", "--out", "out", "--truth", recording.truth, "--no-report"
    )
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["errors"]["median"] < most


def test_a_point_cloud_is_proposed_as_the_lidar(check, tmp_path):
    write_map(tmp_path / "map.yaml", hall().grid())
    outcome = check(as_clouds(healthy()), "--map", tmp_path / "map.yaml", "--write", tmp_path / "new.yaml")
    assert "the last was tracking" in outcome.out
    assert all(line in (tmp_path / "new.yaml").read_text() for line in ('scan_topic: "/scan"', "min_height"))


def test_a_configuration_takes_the_sensors_of_one_robot_of_a_team(estimator, record, tmp_path):
    recording, new = record(Simulation(*team(2, [Odometry(rate=10), Sightings()])), 2), tmp_path / "new.yaml"
    command = "check", recording.bag, "--landmarks", recording.landmarks, "--write", new
    assert "robot1, robot2; choose one with --namespace" in estimator(*command).out
    assert "which holds robot1, robot2" in estimator(*command, "--namespace", "robot3").out
    assert estimator(*command, "--namespace", "robot2").status == 0
    assert (new.read_text().count("robot2/"), "robot1" in new.read_text()) == (4, False)


@pytest.mark.parametrize(("sign", "status"), [(1, 0), (-1, 1)])
def test_a_real_imu_passes_only_with_its_true_mount(estimator, recordings, sign, status):
    mount = "base_link", "imu_link", 0, -0.3, 0.52, sign * math.pi / 2, 0, -sign * math.pi / 2
    outcome = estimator(
        "check", recordings / "husky/test1.bag", "--duration", 60, "--static-transform", *mount
    )
    assert (outcome.status, outcome.out.count("/imu/data contradicts its mount")) == (status, status)
