"""Drivers that freeze or restart, clocks that are set, and set-ups that are subtly wrong."""

import math

import numpy as np
import pytest
from fusion_runs import (
    DATUM,
    G,
    distance,
    edge,
    engine_for,
    fix,
    imu,
    late,
    notice,
    odometry,
    pose,
    rolling,
    run,
    times,
    turned,
    warnings,
)
from lidar_runs import Run, localizer, simulation_with, with_scans

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.messages import wire
from estimator_nodes.simulation import Lidar

WHEELS = {"odom0": "odom", "odom0_fuse": ["vx", "vy", "vyaw"], "two_d_mode": True}
DIFFERENTIAL = WHEELS | {"odom0_fuse": ["x", "y", "yaw"], "odom0_differential": True}
GPS = {"gps0": "fix", "datum": list(DATUM)}
ODOMETRY_POSES = pytest.mark.parametrize(
    "values", [{"odom0": "odom"}, DIFFERENTIAL], ids=["planar", "differential"]
)


def frozen_scans(simulation, duration, since, until):
    held = []

    def freeze(ranges):
        held.append(ranges.copy())
        ranges[:] = held[0]

    return with_scans(simulation.messages(duration), freeze, since, until)


def test_a_frozen_lidar_does_not_hold_a_driving_robot_in_place():
    simulation = simulation_with(speed=1.0)
    result = Run(localizer(), simulation, frozen_scans(simulation, 12, 2, 9))
    assert result.errors.max() < 0.4
    assert set(result.statuses[(result.times > 5.5) & (result.times < 9)]) == {"degraded"}
    assert result.notices("scan: one reading has been repeated")
    assert (result.statuses[-1], result.errors[-1] < 0.1) == ("tracking", True)


def test_a_parked_robots_lidar_may_be_free_of_noise():
    simulation = simulation_with(Lidar(), stops=[(0, 100)])
    result = Run(localizer(), simulation, frozen_scans(simulation, 6, 0, 6))
    assert (set(result.statuses), warnings(result.engine)) == ({"tracking"}, [])


def test_a_frozen_pose_source_does_not_hold_a_driving_robot_in_place():
    engine = engine_for(**WHEELS, pose0="pose")
    last = run(engine, rolling(10), [pose(t, turned(xyz=(min(t, 3), 0, 0))) for t in times(0, 10)])[-1]
    assert (last.status, distance(last, 9.9, 0) < 0.1) == (Status.DEGRADED, True)
    assert notice(engine, "pose: one reading has been repeated")


def test_a_parked_robots_repeats_are_believed_when_its_wheels_fall_silent():
    engine = engine_for(**WHEELS, **GPS, frequency=5.0)
    last = run(engine, rolling(10), [fix(t, min(t, 10), 0) for t in times(0, 30, 5)])[-1]
    assert distance(last, 10, 0) < 0.2


def test_a_parked_robots_repeats_correct_a_velocity_that_its_wheels_do_not_measure():
    engine = engine_for(**WHEELS | {"odom0_fuse": ["vx", "vyaw"]}, pose0="pose")
    crabbing = [pose(t, turned(xyz=(min(t, 10), 0.2 * min(t, 10), 0))) for t in times(0, 25)]
    last = run(engine, [odometry(t, 1.0 * (t < 10)) for t in times(0, 25)], crabbing)[-1]
    assert (distance(last, 10, 2) < 0.1, warnings(engine)) == (True, [])


def test_a_parked_robots_repeats_hold_it_when_its_imu_is_knocked():
    engine = engine_for(motion_model="inertial", imu0="imu", **GPS, frequency=5.0)
    knocked = [imu(t, (0, 0, 0), (0.5 * (t > 20), 0, G)) for t in times(0, 40, 20)]
    assert distance(run(engine, knocked, [fix(t) for t in times(0, 40, 5)])[-1], 0, 0) < 1


@pytest.mark.parametrize("detects", [True, False])
def test_repeats_can_be_believed_over_wheels_that_spin(detects):
    engine = engine_for(odom0="odom", **GPS, detect_frozen_sensors=detects, frequency=5.0)
    wheels = [odometry(t, pose=turned(xyz=(min(t, 25), 0, 0))) for t in times(0, 50)]
    last = run(engine, wheels, [fix(t, min(t, 20), 0) for t in times(0, 50, 5)])[-1]
    assert distance(last, 25 if detects else 20, 0) < 0.5


@ODOMETRY_POSES
@pytest.mark.parametrize("downtime", [1, 3])
def test_odometry_that_restarts_after_a_silence_does_not_carry_the_robot_back(values, downtime):
    driving = [odometry(t, pose=turned(xyz=(min(t, 8), 0, 0))) for t in times(0, 10)]
    last = run(engine_for(**values), driving, [odometry(t) for t in times(10 + downtime, 15)])[-1]
    assert distance(last, 8, 0) < 0.5


@ODOMETRY_POSES
def test_odometry_that_gives_zeros_for_a_moment_does_not_move_the_robot(values):
    poses = [odometry(t, pose=turned(xyz=(min(t, 5) * (not 7 < t < 7.5), 0, 0))) for t in times(0, 9)]
    assert distance(run(engine_for(**values), poses)[-1], 5, 0) < 0.3


@ODOMETRY_POSES
def test_uneven_stamps_and_steps_are_no_jumps(values):
    jittered = [(t + 0.07 * (n % 20 == 10), 25 * t) for n, t in enumerate(times(0, 10))]
    held = [(t, 3 * (n // 10)) for n, t in enumerate(times(0, 10))]
    for samples in (jittered, held):
        engine = engine_for(**values)
        run(engine, [odometry(t, pose=turned(xyz=(5 + x, 0, 0))) for t, x in samples])
        assert "jump" not in engine.monitor.inputs["odom"].rejected


@ODOMETRY_POSES
def test_odometry_that_restarts_after_a_short_drive_does_not_carry_the_robot_back(values):
    engine = engine_for(**values)
    last = run(engine, [odometry(t, 1.0, pose=turned(xyz=(t % 6, 0, 0))) for t in times(0, 10)])[-1]
    assert distance(last, 9.9, 0) < 0.3
    assert notice(engine, "odom: odometry jumped 5.9 m").count == 1


@ODOMETRY_POSES
@pytest.mark.parametrize("rate", [1, 10])
def test_a_fast_car_makes_no_jumps(values, rate):
    def travel(time):  # it stands for 10 s, and then speeds up to 40 m/s
        return 2.5 * min(max(time - 10, 0), 8) ** 2 + 40 * max(time - 18, 0)

    engine = engine_for(**values, frequency=1.0)
    run(engine, [odometry(t, pose=turned(xyz=(travel(t), 0, 0))) for t in times(0, 22, rate)])
    assert engine.monitor.inputs["odom"].rejected == {}


def test_a_clock_that_is_set_months_ahead_costs_little_certainty():
    engine = engine_for(odom0="odom")
    run(engine, rolling(1))
    for time in times(1, 2):
        now, _, _, data = odometry(1e7 + time, 1.0, pose=turned(xyz=(time, 0, 0)))
        engine.receive("odom", wire.ODOMETRY, data, now)
        (last,) = engine.tick(now).estimates
    assert distance(last, 1.9, 0) < 0.01
    assert math.sqrt(last.pose_covariance[0, 0]) < 1


@pytest.mark.parametrize(("history", "is_named"), [(1.0, True), (5.0, False)])
def test_stamps_that_run_further_behind_than_the_history_are_named(history, is_named):
    engine = engine_for(**WHEELS, smooth_lagged_data=True, history_length=history)
    run(engine, [late(message, 4.0) for message in rolling(2)])
    assert any("odom: its stamps run 4.0 s behind" in text for text in warnings(engine)) == is_named


def test_one_late_message_is_not_blamed_on_the_clocks():
    engine = engine_for(**WHEELS)
    run(engine, [late(odometry(0, 1.0), 2.5)], rolling(5, start=2.6))
    assert not any("behind" in text for text in warnings(engine))


def test_a_position_that_flickers_between_its_cells_has_one_publisher():
    engine = engine_for(**WHEELS, odom1="gps", odom1_fuse=["x", "y"])
    cells = [(t, turned(xyz=(0.4 * (n % 2), 0, 0))) for n, t in enumerate(times(0, 5, 5))]
    run(engine, rolling(5, speed=0), [odometry(t, pose=at, variance=0.25, topic="/gps") for t, at in cells])
    assert warnings(engine) == []


def test_an_outage_is_not_blamed_on_slow_inputs():
    engine = engine_for(odom0="odom", frequency=10.0)
    run(engine, rolling(3), rolling(22, start=6))
    assert warnings(engine) == [notice(engine, "odom has been silent").text]


def test_a_second_parent_for_the_robot_is_named():
    engine = engine_for(**WHEELS)
    run(engine, [edge("base_link", turned(), "base_footprint")], rolling(1))
    assert notice(engine, "base_link would have two parents, base_footprint and our odom", "base_link_frame")


def test_two_publishers_of_the_odometry_on_tf_are_named():
    engine = localizer()
    edges = [
        edge("base_link", turned(xyz=(t / 2, n % 2, 0)), "odom", t) for n, t in enumerate(times(0, 2, 40))
    ]
    assert run(engine, edges)[-1].status is Status.DEGRADED
    assert warnings(engine)[0].startswith("odom -> base_link: its poses hop between two tracks 1 m apart")


def test_a_datum_with_its_longitude_first_is_named():
    engine = engine_for(odom0="odom", gps0="fix", datum=[DATUM[1], DATUM[0], 0.0])
    run(engine, rolling(1), [fix(0.5)])
    assert notice(engine, "fix: a fix lies", "km from the world's origin", "latitude comes first")


def test_a_gyro_in_degrees_is_named():
    engine = engine_for(imu0="imu", imu0_fuse=["vyaw"], two_d_mode=True)
    run(engine, [imu(t, (0, 0, np.degrees(0.5))) for t in times(0, 1)])
    assert notice(engine, "imu: it turns at 29 rad/s", "degrees")
