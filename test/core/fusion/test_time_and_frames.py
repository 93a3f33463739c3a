import math
import re

import numpy as np
import pytest
from fusion_runs import (
    DATUM,
    KALMAN,
    distance,
    edge,
    engine_for,
    fix,
    imu,
    late,
    notice,
    odometry,
    play,
    pose,
    published,
    rolling,
    run,
    silence,
    times,
    turned,
    warnings,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated import at

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.settings.inputs import FusedInput
from estimator_nodes.models.transform import Transform

WHEELS = {"odom0": "odom", "odom0_fuse": ["vx", "vy", "vyaw"], "two_d_mode": True}
EVERYTHING = {
    "odom0": "odom",
    "odom0_fuse": ["x", "y", "yaw", "vx"],
    "odom0_differential": True,
    "imu0": "imu",
    "imu0_fuse": ["roll", "pitch", "yaw", "vyaw", "ax"],
    "imu0_relative": True,
    "gps0": "fix",
    "datum": DATUM,
    "standstill": True,
    "calibrate": ["gyro_bias", "odometry_scale"],
}


def final_state(engine, *streams):
    run(engine, *streams)
    return engine.estimator.state.moments


def assert_same(state, other):
    np.testing.assert_allclose(state.mean, other.mean, atol=1e-9)
    np.testing.assert_allclose(state.covariance, other.covariance, atol=1e-9)


@pytest.mark.parametrize("model", ["constant_acceleration", "inertial"])
@settings(max_examples=9)
@given(st.sampled_from(KALMAN), st.integers(0, 2**32))
def test_late_messages_within_the_history_give_the_result_of_punctual_ones(model, kind, seed):
    rng, values = np.random.default_rng(seed), EVERYTHING | {"motion_model": model, "frequency": 5.0}
    messages = [
        *rolling(1.5),
        *(imu(t, rng.normal(0, 0.02, 3), orientation=turned(*rng.normal(0, 0.02, 3))) for t in times(0, 1.5)),
        *(fix(t, *rng.normal((t, 0), 0.05), sigma=0.05) for t in times(0, 1.5, 4)),
    ]
    delayed = [late(message, rng.uniform(0, 0.7)) for message in messages]
    assert_same(*(final_state(engine_for(kind, **values), m, silence(2.5)) for m in (messages, delayed)))


@pytest.mark.parametrize("kind", KALMAN)
def test_a_message_older_than_the_history_is_dropped_and_named(kind):
    values = WHEELS | {"pose0": "pose", "smooth_lagged_data": True, "history_length": 1.0}
    poses = [pose(t, turned(xyz=(t + 0.1, 0.2, 0))) for t in times(0.05, 3.05, 2)]
    engine, stale = engine_for(kind, **values), late(pose(1.0, turned(xyz=(9, 9, 0))), 2.0)
    wheels = [odometry(t, 1.0) for t in times(0, 3.5, 50)]
    delayed = final_state(engine, wheels, [stale], [late(message, 0.3) for message in poses])
    assert_same(delayed, final_state(engine_for(kind, **values), wheels, poses))
    assert notice(engine, "pose:", "1.98 s old", "history_length").count == 1


def test_without_smoothing_a_late_pose_corrects_the_present():
    engine = engine_for(**WHEELS, pose0="pose")
    run(engine, rolling(1.1), [late(pose(0.5, turned(xyz=(5, 0, 0))), 0.52), late(pose(0.4, turned()), 0.63)])
    assert engine.estimator.state.pose.translation[0] == pytest.approx(5.1, abs=0.01)
    assert notice(engine, "pose:", "smooth_lagged_data")


def test_stamps_from_another_clock_are_dropped_and_never_predicted_across():
    engine = engine_for(**WHEELS)
    simulated = [(at(t), *odometry(t + 50 - at(0) / SECOND, 1.0)[1:]) for t in times(0, 1)]
    estimates = run(engine, simulated, rolling(2.1, start=1))
    assert estimates[0].stamp == at(1)
    assert distance(estimates[-1], 1, 0) < 0.01
    assert notice(engine, "odom:", "use_sim_time", "50.9", "1700000000.9").first == at(0)


@pytest.mark.parametrize("timeout", [{}, {"sensor_timeout": 0.2}], ids=["default", "patient"])
@pytest.mark.parametrize("rate", [50, 37, 10])
def test_the_output_keeps_its_frequency_or_says_that_the_inputs_are_slower(rate, timeout):
    engine = engine_for(**WHEELS, frequency=40.0, **timeout)
    achieved = len(run(engine, [odometry(t) for t in times(0, 11, rate)])) / 11
    if rate == 50 or achieved >= 38:
        assert (achieved, warnings(engine)) == (pytest.approx(40, rel=0.05), [])
    else:
        told = notice(engine, "not the 40 Hz", "the inputs are slower").text
        assert float(re.search(r"at ([\d.]+) Hz", told)[1]) == pytest.approx(achieved, abs=0.3)


@pytest.mark.parametrize("afresh", [True, False])
def test_a_bag_that_loops_gives_the_same_lap_again(afresh):
    engine = engine_for(**WHEELS, gps0="fix", reset_on_time_jump=afresh, frequency=10.0)
    start = 100 - at(0) / SECOND
    lap = (
        [odometry(start + t, 1.0) for t in times(0, 40.1)],
        [fix(start + t, 3, 4 + t, frame="antenna") for t in times(0, 40, 2)],
    )
    mount = at(start), *edge("antenna", turned(xyz=(1, 0, 0)))[1:]
    first = run(engine, [mount, edge("mast", turned(), time=start + 39)], *lap)
    second = run(engine, *lap)
    assert notice(engine, "jumped back from 140.0 to 100.0").count == 1
    assert [engine.transforms.parent_of(frame) for frame in ("antenna", "mast")] == ["base_link", None]
    assert notice(engine, "origin is the first fix").count == (2 if afresh else 1)
    if afresh:
        assert len(first) > 390
        assert np.array([e.row for e in second]) == pytest.approx(np.array([e.row for e in first]), abs=1e-6)
    else:
        assert notice(engine, "reset_on_time_jump")
        assert second[0].pose.yaw == pytest.approx(first[-1].pose.yaw, abs=0.5)


def test_a_second_publisher_of_our_edge_is_named_and_changes_nothing():
    alone, doubled = engine_for(**WHEELS), engine_for(**WHEELS)
    driver = [edge("base_link", turned(xyz=(t + 0.5, 0, 0)), "odom", t) for t in times(0, 5.9, 30)]
    assert run(doubled, rolling(6), driver)[-1].row == run(alone, rolling(6))[-1].row
    assert notice(doubled, "odom -> base_link", "turn that one off", "publish_tf").first < at(5)
    assert warnings(alone) == []


def test_a_leading_slash_is_stripped_and_an_unconnected_frame_is_named():
    engine = engine_for(**WHEELS, base_link_frame="robot1/base_link")
    slashed = [odometry(t, 1.0, child="/robot1/base_link") for t in times(0, 1)]
    played = play(engine, slashed, [odometry(t, 9.0) for t in times(1, 2)])
    last = published(engine, played, "odometry/filtered")[-1]
    assert (last.child_frame_id, last.twist.twist.linear.x) == ("robot1/base_link", pytest.approx(1))
    assert published(engine, played, "/tf")[-1].transforms[0].child_frame_id == "robot1/base_link"
    assert sum("/robot1/base_link is read as" in each.text for each in engine.monitor.take_log()) == 1
    assert notice(engine, "odom:", "frame base_link to robot1/base_link").count == 10


@pytest.mark.parametrize("values", [WHEELS, {"odom0": "odom", "imu0": "imu", "motion_model": "inertial"}])
def test_when_every_input_stops_the_filter_coasts_a_while_and_then_waits(values):
    def drive(start, end):
        return [
            message
            for t in times(start, end)
            for message in (odometry(t, 1, 0.5), imu(t, (0, 0, 0.5), (0, 0.5, 9.81)))
        ]

    engine = engine_for(**values, sensor_timeout=0.1, coast_limit=4.0, frequency=5.0)
    estimates = run(engine, drive(0, 2), drive(32, 33))
    soon, later, last = (next(e for e in estimates if e.stamp >= at(t)) for t in (2.8, 7, 31))
    assert [soon.status, last.status, estimates[-1].status] == [Status.DEGRADED, Status.LOST, Status.TRACKING]
    for source in engine.settings.inputs(FusedInput):
        assert notice(engine, f"{source.topic} has been silent for 29.").first <= at(2.9)
    assert later.row[6] > soon.row[6]
    assert later.pose == last.pose != soon.pose


@pytest.mark.parametrize("differential", [False, True])
@pytest.mark.parametrize("level", [False, True])
@pytest.mark.parametrize("kind", [*KALMAN, "iekf"])
def test_a_steady_turn_through_pi_is_steady(kind, level, differential):
    engine = engine_for(
        kind,
        imu0="imu",
        imu0_fuse=["yaw"] if level else ["roll", "pitch", "yaw"],
        odom0="odom",
        odom0_fuse=["vx", "vy"] if level else ["vx", "vy", "vz"],
        imu0_differential=differential,
        imu0_pose_rejection_threshold=3.0,
        two_d_mode=level,
        initial_state=[0.0] * 5 + [0.13] + [0.0] * 9,
    )
    turning = [imu(t, orientation=turned(yaw=0.1 + 0.3 * t)) for t in times(0, 11)]  # 3.10 at 10 s
    estimates = [each for each in run(engine, turning, rolling(11)) if each.stamp >= at(9)]
    assert all(abs(e.pose.yaw) > 2.7 and abs(e.twist.mean[5] - 0.3) < 0.05 for e in estimates)
    assert estimates[-1].pose.yaw == pytest.approx(3.37 - 2 * math.pi, abs=0.02)
    assert (warnings(engine), engine.monitor.inputs["imu"].rejected) == ([], {})


@pytest.mark.parametrize("kind", [*KALMAN, "iekf", "pf", "histogram"])
def test_a_planar_turn_through_pi_is_steady(kind):
    engine = engine_for(kind, odom0="odom", set_initial_pose=True, **{"initial_pose.yaw": 2.8})
    estimates = run(
        engine, [odometry(t, pose=Transform.from_planar(0, 0, 2.8 + 0.3 * t)) for t in times(0, 2)]
    )
    assert all(abs(e.pose.yaw) > 2.7 and abs(e.twist.mean[5] - 0.3) < 0.05 for e in estimates[1:-1])
    assert warnings(engine) == []
