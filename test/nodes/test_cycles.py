"""Which cycles a node runs, and at what times it takes its messages."""

import time

import pytest
from by_hand import Shell
from fusion_runs import engine_for, imu, notice
from lidar_runs import map_message, simulation_with
from live import wait_until
from simulated import at, engine_from

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.simulation import START, Lidar, Odometry, hall

STEP = SECOND // 25  # of the clock, and of the odometry


def ticks_and_scans(ros, listens=False, has_gap=False, **values):
    """The steps of the clock, in the second of two seconds, at which each comes."""
    engine, ticks = engine_from("pf", {"set_initial_pose": True} | values), []
    engine.receive("map", wire.GRID, map_message(hall().grid()).data, START)
    engine.each_cycle.append(lambda estimate, now: ticks.append(now) or ())
    messages = list(simulation_with(Lidar(rate=6.25), wheels=Odometry(topic="", rate=25.0)).messages(2))
    if has_gap:  # after a gap, they come more quickly than the node has learnt to expect
        messages = [each for each in messages if each.topic != "/scan" or not at(0.1) < each.now < at(0.6)]
    shell = Shell(ros, engine)
    if listens:
        ros.listen("/filter/pose", wire.POSE)
        wait_until(lambda: shell.node.count_subscribers("/filter/pose"), "the listener")
    publishers = [ros.advertise(each.topic, each.type) for each in messages]
    wait_until(lambda: shell.spin() or all(each.get_subscription_count() for each in publishers), "the node")
    shell.set_clock(ros, START - STEP)
    for stamp in range(START, START + 2 * SECOND, STEP):
        for message in (each for each in messages if stamp - STEP < each.now <= stamp):
            ros.publish(*message[1:])  # within one process, it has arrived when this returns
        shell.set_clock(ros, stamp)
    late = range(START + SECOND, START + 2 * SECOND)
    return [now for now in ticks if now in late], [
        each.now for each in messages if each.topic == "/scan" and each.now in late
    ]


def test_with_only_tf_to_serve_it_works_when_a_scan_comes(ros):
    ticks, scans = ticks_and_scans(ros)
    assert ticks == scans


@pytest.mark.parametrize("reason", [{"listens": True}, {"frequency": 30.0}, {"transform_tolerance": 0.1}])
def test_no_cycle_is_skipped_if_anyone_could_tell(ros, reason):
    assert len(ticks_and_scans(ros, **reason)[0]) == 25


def test_a_scan_does_not_wait_for_a_slow_cycle(ros):
    ticks, scans = ticks_and_scans(ros, frequency=1.0)
    assert ticks == [START + SECOND, *scans]


def test_what_waited_when_the_clock_went_back_is_taken_at_the_old_time(ros):
    engine = engine_for(imu0="imu")
    shell = Shell(ros, engine)
    shell.set_clock(ros, at(60))
    shell.spin()
    ros.publish(*imu(60)[1:])

    shell.set_clock(ros, START)

    assert engine.monitor.inputs["imu"].received == 1
    assert not engine.monitor.inputs["imu"].rejected
    assert notice(engine, "The clock jumped back")


@pytest.mark.parametrize("receipt", [lambda: 0, time.time_ns], ids=["none", "that of the take"])
def test_a_scan_does_not_wait_where_the_middleware_gives_no_time_of_receipt(ros, monkeypatch, receipt):
    """Fast DDS does give one, so it is replaced by what Cyclone says."""
    from rclpy.impl.implementation_singleton import rclpy_implementation

    take = rclpy_implementation.Subscription.take_message

    def take_undated(*arguments):
        return (taken := take(*arguments)) and (taken[0], taken[1] | {"received_timestamp": receipt()})

    monkeypatch.setattr(rclpy_implementation.Subscription, "take_message", take_undated)
    ticks, scans = ticks_and_scans(ros, has_gap=True)
    assert ticks == scans
