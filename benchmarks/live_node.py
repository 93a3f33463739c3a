"""A live `ekf_node` beside an empty rclpy node. Both hear the same messages at the same time."""

import sys
import time
from pathlib import Path

import numpy as np
from live import ros_class, wait_until
from nodes import beats, cpu_seconds, live_ros
from rounds import show

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import IDENTITY

DURATION, ODOMETRY_RATE = 15.0, 50
PARAMETERS = {
    "odom0": "odom",
    "odom0_fuse": ["vx", "vy", "vz", "vyaw"],
    "imu0": "imu",
    "imu0_fuse": ["roll", "pitch", "yaw", "vroll", "vpitch", "vyaw"],
}


def publish_sensors(ros, imu_rate, duration):
    """A robot that drives straight on. Gives the number of IMU messages."""
    imu, odometry = ros.advertise("/imu", wire.IMU), ros.advertise("/odom", wire.ODOMETRY)
    small, large = 1e-3 * np.eye(3), 1e-3 * np.eye(6)
    for count in beats(imu_rate, duration):
        now = time.time_ns()
        imu.publish(encode.imu(now, "base_link", IDENTITY.rotation, (0, 0, 0), (0, 0, 9.8), [small] * 3))
        if count % (imu_rate // ODOMETRY_RATE) == 0:
            odometry.publish(encode.odometry(now, "odom", "base_link", IDENTITY, large, np.eye(6)[0], large))
    return count + 1


def delays_on(ros, topic):
    """A list that grows with the age of each output when it arrives, in ms."""
    delays = []

    def note(data):
        delays.append((time.time_ns() - wire.stamp_of(wire.decode(data, wire.ODOMETRY).header)) / 1e6)

    ros.node.create_subscription(ros_class(wire.ODOMETRY), topic, note, 10, raw=True)
    return delays


def cpu_shares(nodes, work):
    before, began = [cpu_seconds(node) for node in nodes], time.monotonic()
    work()
    elapsed = time.monotonic() - began
    return [(cpu_seconds(node) - start) / elapsed for node, start in zip(nodes, before, strict=True)]


def imu_messages_received(diagnostics):
    wanted = len(diagnostics) + 2  # the first may have been under way
    wait_until(lambda: len(diagnostics) >= wanted, "diagnostics")
    entry = next(each for each in diagnostics[-1].status if each.name.endswith(": imu"))
    return next(int(pair.value) for pair in entry.values if pair.key == "received")


def main(ros):
    ours, empty = (
        ros.start("ekf", PARAMETERS),
        ros.run([sys.executable, Path(__file__).with_name("empty_node.py")]),
    )
    empty.wait_for_log("Started.")
    delays = [delays_on(ros, topic) for topic in ("/odometry/filtered", "/empty/filtered")]
    idle = cpu_shares([ours, empty], lambda: time.sleep(5))
    publish_sensors(ros, 200, duration=2)
    for each in delays:
        each.clear()
    busy = cpu_shares([ours, empty], lambda: publish_sensors(ros, 200, DURATION))
    slowest = [np.percentile(each, 99) for each in delays]
    show("CPU over the empty node's (target: under 1)", busy[0] / busy[1], "{:.1%} and {:.1%}".format(*busy))
    detail = "{:.1f} and {:.1f} ms".format(*slowest)
    show("99th-percentile delay over the empty node's (target: under 2)", slowest[0] / slowest[1], detail)
    show("CPU with no input, in % of a core", 100 * idle[0], f"the empty node: {100 * idle[1]:.2f}")

    empty.stop()
    diagnostics = ros.listen("/diagnostics", wire.DIAGNOSTIC_ARRAY)
    before = imu_messages_received(diagnostics)
    sent = publish_sensors(ros, 1000, duration=10)
    dropped = sent - (imu_messages_received(diagnostics) - before)
    show("IMU messages dropped at 1 kHz (target: 0)", dropped, f"of {sent:,}")


if __name__ == "__main__":
    with live_ros() as (ros, _):
        main(ros)
