"""The clock is set while the robot drives, as when NTP first answers."""

import math
import struct
import time

import pytest
from by_hand import Shell
from live import wait_until
from setups import SETUPS
from simulated import at

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.messages import wire
from estimator_nodes.offline.replay.driver import drive
from estimator_nodes.simulation import START, Robot, Simulation

STEP_AT, CYCLE = at(3), SECOND // 10


def messages_of(setup):
    return list(Simulation(Robot(setup.sensors, speed=1.0)).messages(6))


def stamped_later(message, step):
    place = 8 if message.type == wire.TF else 4
    seconds, rest = struct.unpack_from("<iI", message.data, place)
    stamp = struct.pack("<iI", *divmod(seconds * SECOND + rest + step, SECOND))
    return message._replace(data=message.data[:place] + stamp + message.data[place + 8 :])


def warnings_of(engine):
    return {key: notice.count for key, notice in engine.monitor.notices.items() if notice.level != "info"}


@pytest.mark.parametrize(
    ("name", "seconds", "stamps_follow_at"),
    [
        ("odometry and IMU", 3600, STEP_AT),
        ("odometry and IMU", -3600, at(4)),
        ("inertial", -0.3, STEP_AT),
        ("wheels and GPS", 2, math.inf),
        ("lidar", 3600, at(4)),
        ("lidar", -60, STEP_AT),
    ],
)
def test_a_step_of_the_systems_clock_changes_nothing_but_the_stamps(
    ros, monkeypatch, tmp_path, name, seconds, stamps_follow_at
):
    """A test may not set the real clock, so the node is shown another."""
    setup, step, clocks = SETUPS[name], nanoseconds(seconds), {"uptime": START, "step": 0}
    calm, engine = (setup.engine(setup.kinds[0], tmp_path) for _ in range(2))
    messages = messages_of(setup)
    expected = list(drive(calm, messages))[-1]
    monkeypatch.setattr(time, "monotonic_ns", lambda: clocks["uptime"])
    monkeypatch.setattr(time, "time_ns", lambda: clocks["uptime"] + clocks["step"])
    shell, poses = Shell(ros, engine, use_sim_time=False), ros.listen("/filter/pose", wire.POSE)
    messages = [each for each in messages if {each.topic, each.topic[1:]} & engine.subscriptions.keys()]
    publishers = [ros.advertise(each.topic, each.type) for each in messages]
    wait_until(
        lambda: shell.let_pass(1) or all(each.get_subscription_count() for each in publishers), "the node"
    )
    wait_until(lambda: shell.node.count_subscribers("/filter/pose"), "the listener")

    for now in range(START, at(6) + 1, CYCLE):
        clocks.update(uptime=now, step=step if now > STEP_AT else 0)
        for each in (each for each in messages if now - CYCLE < each.now <= now):
            ros.publish(*stamped_later(each, step if each.now > stamps_follow_at else 0)[1:])
        shell.spin()

    wait_until(lambda: wire.stamp_of(poses[-1].header) == expected.stamp + step, "the last pose", patience=10)
    assert math.dist(wire.transform_of(poses[-1].pose.pose).translation, expected.pose.translation) < 0.02
    assert warnings_of(engine) == warnings_of(calm) | {"clock step": 1}


@pytest.mark.parametrize("name", ["odometry and IMU", "landmarks", "lidar"])
def test_a_leap_in_a_recording_is_no_motion(tmp_path, name):
    setup, step = SETUPS[name], 7200 * SECOND
    changes = {"odom0_fuse": ["vx", "vy", "vz"]} if "IMU" in name else {}
    calm, engine = (setup.engine(setup.kinds[0], tmp_path, **changes) for _ in range(2))
    messages = messages_of(setup)
    stepped = [stamped_later(m, step)._replace(now=m.now + step) if m.now > STEP_AT else m for m in messages]

    expected, found = list(drive(calm, messages))[-1], list(drive(engine, stepped))[-1]

    assert math.dist(found.pose.translation, expected.pose.translation) < 0.1
    assert warnings_of(engine) == warnings_of(calm) | {"time leap": 1}
