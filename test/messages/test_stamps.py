"""Stamps that run ahead of the node's clock."""

import pytest
from landmark_runs import said, worst_error
from setups import SETUPS
from simulated import cycles

from estimator_nodes.clock import SECOND
from estimator_nodes.messages import wire
from estimator_nodes.simulation import START, Robot, Simulation

AHEAD = 4  # s


def post_dated(messages, topic, since, until):
    for message in messages:
        if message.topic == topic and since <= (message.now - START) / SECOND <= until:
            content = wire.decode(message.data, message.type)
            for stamped in getattr(content, "transforms", [content]):
                stamped.header.stamp.sec += AHEAD
            yield message._replace(data=wire.encode(content))
        else:
            yield message


@pytest.mark.parametrize(
    ("name", "kind", "topic", "time"),
    [
        ("landmarks", "ekf", "/odom", 0),
        ("landmarks", "ekf", "/odom", 1),
        ("lidar", "pf", "/tf", 1),
        ("odometry and IMU", "ekf", "/odom", 1),
    ],
)
def test_one_stamp_from_the_future_costs_only_its_message(tmp_path, name, kind, topic, time):
    simulation = Simulation(Robot(SETUPS[name].sensors, speed=1.0))
    engine = SETUPS[name].engine(kind, tmp_path)
    played = cycles(engine, post_dated(simulation.messages(6), topic, time, time))
    estimates = [cycle.estimate for cycle in played if cycle.estimate]
    assert {estimate.status for estimate in estimates} == {"tracking"}
    assert worst_error(estimates, simulation) < 0.3
    assert "a stamp leapt 4.0 s ahead" in said(engine)


def test_a_clock_that_stays_ahead_costs_one_message_and_is_named(tmp_path):
    engine = SETUPS["landmarks"].engine("ekf", tmp_path)
    messages = Simulation(Robot(SETUPS["landmarks"].sensors)).messages(3)
    list(cycles(engine, post_dated(messages, "/odom", 1, 3)))
    assert engine.monitor.inputs["odom"].rejected == {"future stamp": 1}
    assert "odom: its stamps run 4.0 s ahead" in said(engine)
