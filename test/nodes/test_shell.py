"""The shell that every node shares, on real DDS. A start takes seconds, so each test tells a longer story."""

import math
import signal

import lockstep
import pytest
from live import ros_class, wait_until

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.simulation import START, Imu, Robot, Simulation

TWIST = encode.twist([0] * 6)


def set_parameter(ros, name, **value):
    types = {"integer_value": 2, "double_value": 3, "integer_array_value": 7}
    parameter = {"name": name, "value": {"type": types[next(iter(value))], **value}}
    response = ros.call("/probe/set_parameters", "rcl_interfaces/srv/SetParameters", parameters=[parameter])
    return response.results[0]


def publish_until_heard(ros, probe, topic, **qos):
    publisher = ros.advertise(f"/{topic}", wire.TWIST, **qos)
    wait_until(lambda: publisher.publish(TWIST) or f"Heard {topic}." in probe.log, f"{topic} to be heard")


def test_a_subscription_suits_itself_to_the_publisher_or_names_the_mismatch(ros, start_probe):
    probe = start_probe("-p", "qos_overrides./forced.subscription.reliability:=reliable")
    ros.advertise("/forced", wire.TWIST, reliable=False)
    probe.wait_for_log("Started.")
    ros.advertise("/mistyped", wire.IMU)

    publish_until_heard(ros, probe, "reliable", reliable=False)
    publish_until_heard(ros, probe, "latched", latched=False)
    publish_until_heard(ros, probe, "either")

    assert "volatile, where transient_local" in probe.wait_for_log("/latched has a publisher with durability")
    assert "demands reliable" in probe.wait_for_log("/forced has a publisher with reliability best_effort")
    assert wire.TWIST in probe.wait_for_log(f"/mistyped is published as {wire.IMU}")
    probe.wait_for_log("/probe/time is wanted both as")


def test_a_second_publisher_of_odometry_is_named(ros, start_probe):
    probe = start_probe()
    for _ in range(2):
        ros.node.create_publisher(ros_class(wire.ODOMETRY), "/odom", 1)
        ros.node.create_publisher(ros_class(wire.TWIST), "/reliable", 1)
    assert "(/test, /test)" in probe.wait_for_log("/odom has 2 publishers")
    assert "/reliable has 2" not in probe.log


def test_parameters_are_described_and_change_at_run_time(ros, start_probe):
    probe = start_probe("-p", "gain:=2", "-p", "gian:=3.0")
    assert "did you mean gain?" in probe.wait_for_log("gian")

    names = ["gain", "count", "optional"]
    described = ros.call("/probe/describe_parameters", "rcl_interfaces/srv/DescribeParameters", names=names)
    gain, count, _ = described.descriptors
    assert (gain.description, gain.floating_point_range[0].to_value) == ("How much. [m]", 10.0)
    assert (count.read_only, count.integer_range[0].from_value) == (True, 1)
    values = ros.call("/probe/get_parameters", "rcl_interfaces/srv/GetParameters", names=names).values
    assert [value.double_value for value in values] == [2.0, 0.0, 0.0]

    assert set_parameter(ros, "gain", integer_value=3).successful
    probe.wait_for_log("Changed {'gain': 3.0}.")
    assert set_parameter(ros, "weights", integer_array_value=[1, 2]).successful
    assert set_parameter(ros, "gain", double_value=7.0).reason == "Not seven."
    for refused in (11.0, math.nan):
        assert not set_parameter(ros, "gain", double_value=refused).successful
    assert not set_parameter(ros, "count", integer_value=2).successful


def test_a_node_outlives_bugs_missing_packages_and_a_home_that_it_cannot_write(ros, start_probe):
    times = ros.listen("/robot1/renamed/time", wire.CLOCK)
    probe = start_probe("-r", "__ns:=/robot1", "-r", "__node:=renamed", ROS_LOG_DIR="/dev/null/log")

    ros.publish("/robot1/poison", wire.TWIST, TWIST)
    assert "probe.py" in probe.wait_for_log("Carrying on after ZeroDivisionError")
    times.clear()
    wait_until(lambda: times, "another tick")
    assert ros.call("/robot1/ask", "std_srvs/srv/Trigger").message == "/robot1/renamed"

    assert probe.stop(signal.SIGTERM) == 0
    assert probe.log.count("install absent_msgs") == 2  # once for the topic and once for the service
    assert "Closed." in probe.log
    assert "Encoded for nobody" not in probe.log


def test_ctrl_c_ends_a_node_that_is_still_loading_its_kernels(start_probe):
    probe = start_probe("-p", "is_interrupted:=true")
    assert (probe.wait(), probe.log) == (0, "")


def test_a_node_waits_for_a_simulated_clock_and_says_when_it_is_too_coarse(ros, start_probe):
    times = ros.listen("/probe/time", wire.CLOCK)
    probe = start_probe("-p", "use_sim_time:=true")
    ros.publish("/reliable", wire.TWIST, TWIST)
    probe.wait_for_log("Waiting for /clock")
    assert not times
    assert "Heard" not in probe.log

    for count, stamp in enumerate(range(50 * SECOND, 54 * SECOND, SECOND // 10)):
        lockstep.tick_until(ros, stamp, lambda count=count: len(times) > count)

    probe.wait_for_log("Heard reliable.")
    assert "clock ticks" in probe.wait_for_log("10 Hz instead of 40 Hz")


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [
        ("topic:=not a name", "-p topic is 'not a name', which is no ROS name"),
        ("qos_overrides./a.publisher.reliability:=sure", "write one of reliable, best_effort"),
    ],
)
def test_what_ros_would_refuse_with_a_traceback_takes_one_line(start_probe, argument, complaint):
    probe = start_probe("-p", argument)
    assert probe.wait() == 1
    (line,) = probe.log.splitlines()
    assert complaint in line


def test_a_cycles_worth_of_a_fast_imu_waits_whole_however_short_the_queue_that_the_file_asks_for(ros):
    imu = {"imu0": "imu", "imu0_fuse": ["vyaw"], "imu0_queue_size": 2, "two_d_mode": True}
    diagnostics = ros.listen("/diagnostics", wire.DIAGNOSTIC_ARRAY)
    ros.start("ekf", imu | lockstep.PARAMETERS)
    messages = list(Simulation(Robot([Imu(rate=1000, frame="base_link")])).messages(0.5))
    lockstep.connect(ros, "/ekf_node", messages)
    poses = ros.listen("/ekf_node/pose", wire.POSE)
    lockstep.tick_until(ros, START - lockstep.PERIOD, lambda: diagnostics)

    lockstep.play(ros, "/ekf_node", messages, lambda tick: poses and wire.stamp_of(poses[-1].header) >= tick)

    lockstep.tick_until(
        ros, START + 2 * SECOND, lambda: wire.stamp_of(diagnostics[-1].header) > START + SECOND
    )
    counts = {
        each.key: each.value
        for status in diagnostics[-1].status
        if "imu" in status.name
        for each in status.values
    }
    assert counts["received"] == "501"
    assert int(counts["used"]) >= 499  # noise makes an outlier now and then
