"""Set-ups in which nothing would arrive, and how soon a node says so."""

import lockstep
import pytest
from by_hand import Shell
from fusion_runs import engine_for, imu, notice
from lidar_runs import localizer, map_message, simulation_with
from live import wait_until

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.simulation import START, hall


@pytest.mark.parametrize("kind", ["scan", "imu"])
def test_a_best_effort_sensor_is_heard_at_once_with_default_settings(ros, kind):
    engine = localizer() if kind == "scan" else engine_for(imu0="imu")
    _, topic, message_type, data = next(
        m for m in [imu(0), *simulation_with().messages(0)] if m[1] == f"/{kind}"
    )
    shell = Shell(ros, engine)
    shell.set_clock(ros)
    shell.hear(ros.advertise(topic, message_type, reliable=False), data, engine.monitor.inputs[kind])
    assert engine.monitor.inputs[kind].received


def test_a_volatile_map_publisher_is_named_within_five_seconds_and_then_heard(ros):
    engine, publisher = localizer(), ros.advertise("/map", wire.GRID, latched=False)
    shell = Shell(ros, engine)
    shell.set_clock(ros)
    wait_until(lambda: shell.node.count_publishers("/map"), "discovery")
    shell.let_pass(5)
    assert notice(engine, "/map", "durability volatile", "transient_local").level == "warning"
    shell.hear(publisher, map_message(hall().grid()).data, engine.monitor.inputs["map"])
    assert engine.grid.width == hall().grid().width


def test_a_missing_clock_is_named_within_five_seconds_and_the_node_starts_when_it_comes(ros):
    engine = engine_for(imu0="imu")
    shell = Shell(ros, engine)
    shell.let_pass(1)
    assert not engine.monitor.notices
    shell.let_pass(4)
    assert notice(engine, "Waiting for /clock", "use_sim_time").logged_at is not None
    poses = ros.listen("/filter/pose", wire.POSE)
    shell.set_clock(ros)
    shell.hear(ros.advertise("/imu", wire.IMU), imu(0)[3], engine.monitor.inputs["imu"])
    wait_until(lambda: shell.node.count_subscribers("/filter/pose"), "discovery")
    lockstep.tick_until(ros, START + SECOND // 10, lambda: shell.spin() or poses)
