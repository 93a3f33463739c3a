"""A warning is true of the bag, and goes once its advice is taken."""

import json

import pytest
from fusion_runs import edge, engine_for, imu, late, notice, odometry, run, times, turned, warnings
from rosbags import rosbag2

from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.cdr import Writer
from estimator_nodes.offline.bags import BagWriter

GYRO = {"imu0": "imu", "odom0": "odom", "two_d_mode": True}
POST = """
from estimator_nodes.models import CustomSensor

class Post(CustomSensor):
    message_type, message_definition, noise = "fence_msgs/msg/Post", "float64 x", [0.1]

    def read(self, message):
        return message.x

    def measure(self, state):
        return self.variables(state, "x")
"""


def driving(end, frame="base_link"):
    return [each for t in times(0, end) for each in (imu(t, frame=frame), odometry(t))]


@pytest.fixture
def replay(estimator, tmp_path):
    def run(messages, *options):
        with BagWriter(tmp_path / "bag", overwrite=True) as writer:
            writer.write_all(sorted(messages))
        given = [word for name, value in GYRO.items() for word in ("-p", f"{name}:={value}")]
        out = "--no-report", "--overwrite", "--out", tmp_path / "out"
        return estimator("replay", tmp_path / "bag", *given, *options, *out)

    return run


@pytest.mark.parametrize(("arrival", "is_named"), [(0.05, False), (1.5, False), (3.0, True), (9.0, True)])
def test_messages_that_just_beat_their_transform_are_counted_but_not_warned_of(arrival, is_named):
    engine, messages = engine_for(**GYRO), sorted([*driving(5, "imu"), late(edge("imu", turned()), arrival)])
    logged = []
    for message in messages:
        engine.receive(message[1].replace("/imu", "imu").replace("/odom", "odom"), *message[2:], message[0])
        logged += engine.monitor.take_log()
    assert engine.monitor.inputs["imu"].rejected["no transform"] >= 1
    assert ("does not connect" in str(logged), "does not connect" in str(warnings(engine))) == (is_named,) * 2


@pytest.mark.parametrize("moving", [False, True], ids=["static", "moving"])
def test_the_advised_mount_ends_the_warning_though_the_frame_hangs_elsewhere(replay, moving):
    stray = [edge("imu", turned(), "box", t if moving else None) for t in times(0, 3)]
    assert "does not connect its frame imu" in replay([*driving(3, "imu"), *stray]).err
    mount = "--static-transform", "base_link", "imu", *[0] * 6
    assert "warning" not in replay([*driving(3, "imu"), *stray], *mount).err


def test_check_stops_asking_for_a_variance_once_given_and_for_a_mount_left_out(estimator, tmp_path):
    spare = [(now, "/spare", *rest) for now, _, *rest in (imu(t, frame="nowhere") for t in times(0, 2))]
    unsure = [each for t in times(0, 3) for each in (imu(t, variance=0), odometry(t))]
    with BagWriter(tmp_path / "bag") as writer:
        writer.write_all(sorted([*spare, *unsure]))
    assert "--static-transform base_link nowhere" in estimator("check", tmp_path / "bag").out
    written = estimator("check", tmp_path / "bag", "--write", tmp_path / "robot.yaml")
    assert (written.status, "set imu0_rate_noise" in written.out) == (0, True)
    advised = "--params", tmp_path / "robot.yaml", "-p", "imu0_rate_noise:=0.01"
    assert "Found no errors and no warnings" in estimator("check", tmp_path / "bag", *advised).out


def test_a_stall_is_counted_once_and_not_blamed_on_the_clocks():
    engine = engine_for(**GYRO)
    stalled = [late(imu(t), 6 - t if 2 < t < 6 else 0) for t in times(0, 12) if not 8 < t < 11]
    run(engine, stalled, [odometry(t) for t in times(0, 12)])
    assert notice(engine, "imu has been silent").count == 2
    assert "look for a stall" in notice(engine, "behind the node's clock").text


def test_the_home_of_no_user_is_a_file_that_is_missing(replay):
    outcome = replay(driving(1), "-p", "landmarks_file:=~nobody_at_all/x.csv")
    assert (outcome.status, "~nobody_at_all/x.csv cannot be read" in outcome.err) == (1, True)


@pytest.mark.parametrize("command", [(), ("replay",), ("map",)])
def test_help_shows_no_value_beside_a_flag(estimator, command):
    text = estimator(*command, "--help").out
    assert "--help" in text and "bool" not in text.lower()


def test_a_topic_that_a_users_sensor_reads_is_not_called_unread(estimator, tmp_path):
    (tmp_path / "post.py").write_text(POST)
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        topics = {"/odom": wire.ODOMETRY, "/post": "fence_msgs/msg/Post", "/gate": "fence_msgs/msg/Gate"}
        known = {each[0]: writer.add_connection(*each, msgdef="", rihs01="?") for each in topics.items()}
        for now, _, _, data in (odometry(t) for t in times(0, 1)):
            for name, connection in known.items():
                writer.write(connection, now, data if name == "/odom" else Writer().pack("d", 0.0).finish())
    given = "odom0:=odom", "custom0:=post", f"custom0_model:={tmp_path}/post.py:Post"
    options = *(word for each in given for word in ("-p", each)), "--no-report", "--out", tmp_path / "out"
    outcome = estimator("replay", tmp_path / "bag", *options)
    assert "custom sensor: /gate (fence_msgs/msg/Gate)." in outcome.err
    assert json.loads((tmp_path / "out/summary.json").read_text())["inputs"]["post"]["used"] == 10
