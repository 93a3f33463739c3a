"""A live node beside the least that an rclpy node can cost. Both hear the same messages at the same time."""

import sys
import time
from pathlib import Path

import numpy as np
from live import ros_class, wait_until
from nodes import beats, cpu_seconds, live_ros, megabytes
from rounds import show

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.simulation import START, Lidar, Odometry, Robot, Simulation, hall
from estimator_nodes.simulation.engine import save_world

DURATION, ODOMETRY_RATE = 20.0, 25
EKF = {"odom0": "odom", "imu0": "imu", "imu0_fuse": ["vyaw"], "two_d_mode": True}
PF = {"map_file": "map.yaml", "set_initial_pose": True}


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


def publish_lidar(ros, duration):
    """The simulator's robot, as if it had set out just now."""
    robot = Robot([Odometry(topic="", rate=ODOMETRY_RATE), Lidar(rate=10.0)])
    messages = list(Simulation(robot).messages(duration))
    ahead = time.time_ns() - START
    for now, topic, message_type, data in messages:
        at = 8 if message_type == wire.TF else 4  # where the stamp lies
        time.sleep(max(now + ahead - time.time_ns(), 0) / SECOND)
        ros.publish(topic, message_type, data[:at] + encode.clock(now + ahead)[4:] + data[at + 8 :])


def start_floor(ros, **inputs):
    words = [f"{topic}={message_type}" for topic, message_type in inputs.items()]
    floor = ros.run([sys.executable, Path(__file__).with_name("floor_node.py"), *words])
    floor.wait_for_log("Started.")
    ros.node.create_subscription(ros_class(wire.ODOMETRY), "/floor/odometry", id, 10, raw=True)
    return floor


def show_cost(what, shares):
    show(what, shares[0] / shares[1], "{:.1%} and {:.1%} of a core".format(*shares))


def ekf(ros):
    nodes = [ros.start("ekf", EKF), start_floor(ros, imu=wire.IMU, odom=wire.ODOMETRY)]
    delays = delays_on(ros, "/odometry/filtered")
    show_cost("ekf_node with no input: CPU over the floor's", cpu_shares(nodes, lambda: time.sleep(5)))
    publish_sensors(ros, 100, duration=2)
    busy = cpu_shares(nodes, lambda: publish_sensors(ros, 100, DURATION))
    show_cost("ekf_node: CPU over the floor's (target: under 2.3)", busy)
    show("ekf_node: MB", megabytes(nodes[0]))

    nodes[1].stop()
    publish_sensors(ros, 200, duration=1)
    delays.clear()
    publish_sensors(ros, 200, DURATION)
    show("99th-percentile age of an estimate with a 200 Hz IMU, in ms", np.percentile(delays, 99))
    diagnostics = ros.listen("/diagnostics", wire.DIAGNOSTIC_ARRAY)
    before = imu_messages_received(diagnostics)
    sent = publish_sensors(ros, 1000, duration=10)
    dropped = sent - (imu_messages_received(diagnostics) - before)
    show("IMU messages dropped at 1 kHz (target: 0)", dropped, f"of {sent:,}")


def pf(ros):
    nodes = [ros.start("pf", PF), start_floor(ros, scan=wire.SCAN, tf=wire.TF)]
    statuses = ros.listen("/pf_node/status", wire.DIAGNOSTIC_STATUS, latched=True)
    show_cost(
        "pf_node: CPU over the floor's (target: under 1.8)",
        cpu_shares(nodes, lambda: publish_lidar(ros, DURATION)),
    )
    assert statuses[-1].message == "tracking"
    show("pf_node: MB", megabytes(nodes[0]))


if __name__ == "__main__":
    for case in (ekf, pf):
        with live_ros() as (ros, folder):
            save_world(hall(), folder)
            case(ros)
