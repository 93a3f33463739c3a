"""Stamps that run ahead of the node's clock, stand still, or start again."""

import pytest
from landmark_runs import said, worst_error
from setups import SETUPS
from simulated import at, cycles, latest

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.source_clock import SourceClock
from estimator_nodes.sensors.lidar.mapping.engine import MappingEngine
from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings
from estimator_nodes.simulation import START, Robot, Simulation


def ahead(stamp):
    return stamp + 4 * SECOND


def restamped(messages, topic, since, until, change):
    for message in messages:
        if message.topic == topic and since <= (message.now - START) / SECOND <= until:
            content = wire.decode(message.data, message.type)
            for stamped in getattr(content, "transforms", [content]):
                time = stamped.header.stamp
                time.sec, time.nanosec = divmod(change(wire.stamp_of(stamped.header)), SECOND)
            yield message._replace(data=wire.encode(content))
        else:
            yield message


def drive(folder, name, kind, *faults, duration=7):
    simulation = Simulation(Robot(SETUPS[name].sensors, speed=1.0))
    engine, messages = SETUPS[name].engine(kind, folder), simulation.messages(duration)
    for fault in faults:
        messages = restamped(messages, *fault)
    return engine, [latest(cycle) for cycle in cycles(engine, messages) if latest(cycle)], simulation


ODOMETRIES = [("landmarks", "ekf", "/odom"), ("lidar", "pf", "/tf"), ("odometry and IMU", "ekf", "/odom")]


@pytest.mark.parametrize(
    ("since", "until"), [(1, 1), (1, 1.1), (1, 3), (1, 7)], ids=["one", "two", "a while", "for good"]
)
@pytest.mark.parametrize(("name", "kind", "topic"), ODOMETRIES)
def test_a_leap_of_a_sensors_clock_is_taken_off_and_named(tmp_path, name, kind, topic, since, until):
    engine, estimates, simulation = drive(tmp_path, name, kind, (topic, since, until, ahead))
    assert {estimate.status for estimate in estimates} == {"tracking"}
    assert worst_error(estimates, simulation) < 0.3
    assert len(estimates) >= 69
    assert "a stamp leapt 4.0 s ahead" in said(engine)


@pytest.mark.parametrize("until", [0, 0.1], ids=["one", "two"])
@pytest.mark.parametrize(("name", "kind", "topic"), ODOMETRIES)
def test_first_stamps_from_the_future_cost_only_their_messages(tmp_path, name, kind, topic, until):
    engine, estimates, simulation = drive(tmp_path, name, kind, (topic, 0, until, ahead))
    assert {estimate.status for estimate in estimates} == {"tracking"}
    assert worst_error(estimates, simulation) < 0.3
    assert len(estimates) >= 67
    record = engine.monitor.inputs[topic if topic == "/tf" else "odom"]
    assert record.rejected == {"future stamp": 2 if until else 1}


def test_a_computer_whose_clock_was_always_ahead_keeps_its_stamps_and_is_named(tmp_path):
    faults = [(topic, 0, 12, ahead) for topic in ("/odom", "/landmarks")]
    engine, estimates, simulation = drive(tmp_path, "landmarks", "ekf", *faults, duration=12)
    last = estimates[-1]
    assert last.pose.planar == pytest.approx(simulation.truth(last.stamp - 4 * SECOND).planar, abs=0.2)
    assert "odom: its stamps run 4.0 s ahead" in said(engine)


@pytest.mark.parametrize(
    ("name", "kind", "topics"),
    [
        ("odometry and IMU", "ekf", ["odom", "imu"]),
        ("odometry and IMU", "ekf", ["imu"]),
        ("inertial", "ekf", ["imu"]),
        ("landmarks", "ekf", ["odom"]),
        ("lidar", "pf", ["scan"]),
    ],
)
def test_stamps_that_stand_still_are_named_and_degrade_the_status(tmp_path, name, kind, topics):
    faults = [(f"/{topic}", 7, 12, lambda stamp: at(7)) for topic in topics]
    engine, estimates, _ = drive(tmp_path, name, kind, *faults, duration=20)
    assert "tracking" not in {each.status for each in estimates if at(10) < each.stamp < at(12)}
    assert estimates[-1].status == "tracking"
    for topic in topics:
        assert f"{topic}: its stamp has stood still" in said(engine)
        assert engine.monitor.notices[topic, "frozen stamp"].first < at(8.5)


def test_the_mapper_keeps_its_map_when_a_bag_loops_and_says_so():
    engine = MappingEngine(MappingSettings(map_frame="odom"), "/mapping_node")
    for lap in (1, 2):
        list(cycles(engine, Simulation(Robot(SETUPS["lidar"].sensors)).messages(3)))
        assert engine.monitor.inputs["scan"].used == 10 * lap
    assert said(engine) == "The clock jumped back from 1700000003.0 to 1700000000.0; the map is kept."


def test_restamping_keeps_the_spacing_through_jitter_and_follows_a_clock_that_drifts():
    clock, period = SourceClock(START), SECOND // 10
    for count in range(1, 20_000):
        taken, delay = START + count * period, count % 5 * SECOND // 100
        stamp = clock.restamped(count * (period - 20_000), taken + delay)
        assert count < 5 or abs(stamp - taken) < SECOND // 1000
