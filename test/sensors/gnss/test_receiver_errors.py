"""A receiver as it is: its errors, its velocity and its two-antenna heading."""

import math

import numpy as np
import pytest
from drives import INERTIAL, ROVER, WHEELS_AND_GYRO, Drive, rows
from fusion_runs import (
    DATUM,
    KALMAN,
    distance,
    edge,
    engine_for,
    fix,
    imu,
    notice,
    odometry,
    run,
    times,
    turned,
    twist,
)
from simulated import at

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.cdr import Writer


@pytest.mark.parametrize("kind", KALMAN)
def test_a_parked_robot_keeps_its_heading_while_the_fixes_wander(kind):
    drive = Drive([*rows(3), (60, 0, 0)])
    fixes = drive.fixes(0.2, claim=1.5, error=drive.wander(1.5))
    result = drive.run(engine_for(kind, **ROVER), drive.wheels(), drive.imu(bias=0.005), fixes)
    assert np.ptp(result.degrees(45)) < 2
    assert result.is_honest(20)


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize("shift", [0.9j, 3.6])
def test_wrong_fixes_are_coasted_through(kind, shift):
    drive, engine = Drive(rows(4)), engine_for(kind, **ROVER)
    result = drive.run(engine, drive.wheels(), drive.imu(), drive.fixes(error=shift * drive.during(32, 40)))
    assert result.worst(20) < 0.2
    assert (result.share("degraded", 33, 40), result.share("tracking", 41)) == (1, 1)
    assert notice(engine, "fix (position) is contradicted", "left out")


def test_a_shift_that_lasts_is_believed_and_spares_the_heading():
    drive = Drive(rows(5))
    fixes = drive.fixes(error=3.0 * (drive.t < 25))
    result = drive.run(engine_for(**ROVER), drive.wheels(), drive.imu(), fixes)
    assert result.worst(47) < 0.1
    assert np.abs(result.degrees(20)).max() < 2


@pytest.mark.parametrize(("white", "wander"), [(0.5, 0.0), (0.2, 4.0)], ids=["scatter", "wander"])
def test_a_receiver_that_claims_too_much_is_found_out(white, wander):
    drive, engine = Drive(rows(8)), engine_for(**ROVER)
    fixes = drive.fixes(white, claim=0.3 if wander else 0.02, error=drive.wander(wander, 30))
    result = drive.run(engine, drive.wheels(), drive.imu(), fixes)
    assert result.is_honest(50)
    assert result.share("tracking", 50) > 0.8
    assert notice(engine, "fix (position): its readings claim", "behave like")


@pytest.mark.parametrize("seed", range(3))
def test_the_wheels_are_cleared_once_the_receiver_is_found_out(seed):
    drive, engine = Drive([(25, 6.0, 0)], seed=seed), engine_for(**ROVER)
    drive.run(engine, drive.wheels(), drive.imu(), drive.fixes(0.5, claim=3.0, error=drive.wander(20, 20)))
    assert engine.estimator.state.noise_gain < 2


def test_a_receiver_that_claims_too_little_counts_for_more():
    drive = Drive(rows(6))
    result = drive.run(engine_for(**ROVER), drive.wheels(), drive.imu(), drive.fixes(0.05, claim=5.0))
    assert result.last.pose_covariance[0, 0] < 0.85 * 5.0**2
    assert result.worst(40) < 0.5


def test_a_wrong_initial_heading_is_given_up():
    drive = Drive(rows(3), yaw=3.0)
    result = drive.run(
        engine_for(**ROVER, set_initial_pose=True), drive.wheels(), drive.imu(), drive.fixes(0.3)
    )
    assert result.worst(25) < 1
    assert np.abs(result.degrees(25)).max() < 8


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize(("speed", "crab"), [(2.0, 1.6), (-2.0, 0.0)], ids=["sideways", "in reverse"])
def test_an_imu_finds_its_heading_whichever_way_it_moves(kind, speed, crab):
    drive = Drive([(2, 0, 0), *rows(2, speed)], crab=crab)
    result = drive.run(engine_for(kind, **INERTIAL), drive.imu(bias=0.003), drive.fixes(0.05))
    assert np.abs(result.degrees(20)).max() < 8
    assert (result.share("degraded", 0.5, 1.5), result.share("tracking", 20)) == (1, 1)


def test_noise_in_the_fixes_does_not_tell_an_imu_its_heading():
    drive = Drive([(20, 0.5, 0)])
    assert drive.run(engine_for(**INERTIAL), drive.imu(), drive.fixes(0.3)).share("degraded", 0.5) == 1


def test_one_hypothesis_is_left_after_a_curve():
    drive = Drive([(10, 1.0, 0.3), (5, 0.5, 0)])
    result = drive.run(engine_for(**ROVER), drive.wheels(), drive.imu(), drive.fixes())
    assert len(result.last.belief.members) == 1
    assert np.abs(result.degrees(5)).max() < 3


def test_with_fixes_alone_the_robot_faces_the_way_that_it_goes():
    drive = Drive([(15, 2.0, 0)], yaw=-2.5)
    engine = engine_for(gps0="fix", datum=DATUM, motion_model="constant_acceleration")
    assert np.abs(drive.run(engine, drive.fixes(0.05)).degrees(5)).max() < 15


FACING_NORTH = {"set_initial_pose": True, "initial_pose.yaw": math.pi / 2, "two_d_mode": True}


def unsure_twist(time, velocity):
    return at(time), "/twist", wire.TWIST_STAMPED, encode.twist_stamped(at(time), "base_link", velocity)


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize(
    ("message", "velocity", "values"),
    [
        (twist, (0, 1), {}),
        (unsure_twist, (0, 1), {}),
        (twist, (1, 0), {"gps_velocity0_north_east_down": True}),
        (twist, (-1, 0), {"datum": [*DATUM[:2], math.pi / 2]}),
    ],
)
def test_a_receivers_velocity_lies_along_the_earths_axes(kind, message, velocity, values):
    engine = engine_for(kind, gps_velocity0="twist", imu0="imu", **FACING_NORTH, **values)
    messages = [each for t in times(0, 10.1) for each in (imu(t), message(t, (*velocity, 0, 0, 0, 0)))]
    assert distance(run(engine, messages)[-1], 0, 10) < 0.1


def test_a_velocity_finds_the_heading_long_before_poor_fixes_do_and_an_invalid_one_is_skipped():
    drive, engine = Drive([(4, 1.0, 0)]), engine_for(**ROVER, gps_velocity0="twist")
    course = (math.cos(2), math.sin(2), 0, 0, 0, 0)
    speeds = [
        twist(t, course if t < 3 else (9, 9, 0, 0, 0, 0), 0.0025 if t < 3 else -1) for t in times(0.1, 4, 5)
    ]
    assert (
        np.abs(drive.run(engine, drive.wheels(), drive.imu(), drive.fixes(3.0), speeds).degrees(2)).max() < 3
    )
    assert engine.monitor.inputs["twist"].rejected == {"no velocity": 5}


@pytest.mark.parametrize(("velocity", "is_named"), [((0, 1), True), ((1, 0), False), ((0, -1), False)])
def test_a_twist_that_follows_the_course_is_named(velocity, is_named):
    engine = engine_for(twist0="twist", **FACING_NORTH)
    last = run(engine, [twist(t, (*velocity, 0, 0, 0, 0)) for t in times(0, 5)])[-1]
    assert last.status is (Status.DEGRADED if is_named else Status.TRACKING)
    assert is_named == ("gps_velocity0" in engine.estimator.verdict.reason)


def from_east(time, yaw, variance=1e-4):
    now, _, kind, data = imu(
        time, force=(0, 0, 0), orientation=turned(yaw=yaw), variance=variance, frame="mast"
    )
    return now, "/heading", kind, data


def from_north(time, yaw):
    rotation = turned(yaw=math.pi / 2 - yaw).rotation
    return at(time), "/heading", wire.QUATERNION, Writer().header(at(time), "mast").array(rotation).finish()


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize("message", [from_east, from_north])
@pytest.mark.parametrize("two_d_mode", [True, False])
def test_two_antennas_give_the_heading_of_a_parked_robot(kind, message, two_d_mode):
    values = {"gps_heading0": "heading", "datum": [*DATUM[:2], 0.5], "two_d_mode": two_d_mode}
    engine, seconds = engine_for(kind, **ROVER | values), times(0.1, 2, 5)
    parked = [each for t in seconds for each in (odometry(t), imu(t), fix(t))]
    across = edge("mast", turned(yaw=math.pi / 2))
    last = run(engine, [across], parked, [message(t + 0.05, 2.5 + math.pi / 2) for t in seconds])[-1]
    assert (last.status, last.pose.yaw) == (Status.TRACKING, pytest.approx(2.0, abs=0.01))


def test_a_heading_that_is_marked_invalid_is_skipped():
    engine = engine_for(**WHEELS_AND_GYRO, gps_heading0="heading")
    last = run(engine, [odometry(t) for t in times(0, 1)], [from_east(t, 2.0, 1000.0) for t in times(0, 1)])[
        -1
    ]
    assert (last.pose.yaw, engine.monitor.inputs["heading"].rejected) == (0, {"no heading": 10})


def test_fixes_whose_status_is_unset_are_fused_with_one_warning():
    engine = engine_for(odom0="odom", gps0="fix", datum=DATUM)
    last = run(engine, [odometry(t) for t in times(0, 5)], [fix(t, 7, 8, status=-2) for t in range(5)])[-1]
    assert distance(last, 7, 8) < 0.01
    assert notice(engine, "fix:", "unset (-2)").count == 1
