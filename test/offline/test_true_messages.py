"""A warning is true of the bag, and goes once its advice is taken."""

import pytest
from fusion_runs import edge, engine_for, imu, late, notice, odometry, run, times, turned, warnings

from estimator_nodes.offline.bags import BagWriter

GYRO = {"imu0": "imu", "odom0": "odom", "two_d_mode": True}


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
