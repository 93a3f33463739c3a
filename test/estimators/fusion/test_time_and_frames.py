import math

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
from estimator_nodes.estimators.estimate import Status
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
    return engine.estimator.track.state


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
    delayed = final_state(engine, rolling(3.5), [stale], [late(message, 0.3) for message in poses])
    assert_same(delayed, final_state(engine_for(kind, **values), rolling(3.5), poses))
    assert notice(engine, "pose:", "1.90 s old", "history_length").count == 1


def test_without_smoothing_a_late_pose_corrects_the_present():
    engine = engine_for(**WHEELS, pose0="pose")
    run(engine, rolling(1.1), [late(pose(0.5, turned(xyz=(5, 0, 0))), 0.52), late(pose(0.4, turned()), 0.63)])
    assert engine.estimator.track.pose.translation[0] == pytest.approx(5.1, abs=0.01)
    assert notice(engine, "pose:", "smooth_lagged_data")


def test_stamps_from_another_clock_are_dropped_and_never_predicted_across():
    engine = engine_for(**WHEELS)
    simulated = [(at(t), *odometry(t + 50 - at(0) / SECOND, 1.0)[1:]) for t in times(0, 1)]
    estimates = run(engine, simulated, rolling(2.1, start=1))
    assert estimates[0].stamp == at(1)
    assert distance(estimates[-1], 1, 0) < 0.01
    assert notice(engine, "odom:", "use_sim_time", "50.9", "1700000000.9")


def test_the_output_keeps_its_frequency_or_says_that_the_inputs_are_slower():
    fast = engine_for(**WHEELS, frequency=40.0, sensor_timeout=0.2)
    assert len(run(fast, [odometry(t) for t in times(0, 5, 50)])) == pytest.approx(200, rel=0.05)
    slow = engine_for(**WHEELS, frequency=40.0, sensor_timeout=0.2)
    run(slow, rolling(11))
    assert notice(slow, "10.0 Hz", "40 Hz", "inputs")


@pytest.mark.parametrize("afresh", [True, False])
def test_a_bag_that_loops_gives_the_same_lap_again(afresh):
    engine = engine_for(**WHEELS, gps0="fix", reset_on_time_jump=afresh, frequency=10.0)
    lap = rolling(8), [fix(t, 3, 4 + t, frame="antenna") for t in times(0, 8, 2)]
    first, second = run(engine, [edge("antenna", turned(xyz=(1, 0, 0)))], *lap), run(engine, *lap)
    assert notice(engine, "jumped back", "1700000007.9", "1700000000.0").count == 1
    if afresh:
        assert np.array([e.row for e in second]) == pytest.approx(np.array([e.row for e in first]), abs=1e-6)
    else:
        assert notice(engine, "reset_on_time_jump")
        assert second[0].pose.yaw == pytest.approx(first[-1].pose.yaw, abs=0.5)


def test_a_second_publisher_of_our_edge_is_named_and_changes_nothing():
    alone, doubled = engine_for(**WHEELS), engine_for(**WHEELS)
    driver = [edge("base_link", turned(xyz=(t + 0.5, 0, 0)), "odom", t) for t in times(0, 0.9, 30)]
    assert run(doubled, rolling(1), driver)[-1].row == run(alone, rolling(1))[-1].row
    assert notice(doubled, "odom -> base_link", "publish_tf")
    assert warnings(alone) == []


def test_a_leading_slash_is_stripped_and_an_unconnected_frame_is_named():
    engine = engine_for(**WHEELS, base_link_frame="robot1/base_link")
    slashed = [odometry(t, 1.0, child="/robot1/base_link") for t in times(0, 1)]
    played = play(engine, slashed, [odometry(t, 9.0) for t in times(1, 2)])
    last = published(engine, played, "odometry/filtered")[-1]
    assert (last.child_frame_id, last.twist.twist.linear.x) == ("robot1/base_link", pytest.approx(1))
    assert notice(engine, "/robot1/base_link is read as").level == "info"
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
    assert notice(engine, "odom has been silent for 29.").first <= at(2.9)
    assert later.row[6] > soon.row[6]
    assert later.pose == last.pose != soon.pose


@pytest.mark.parametrize("differential", [False, True])
@pytest.mark.parametrize("level", [False, True])
@pytest.mark.parametrize("kind", [*KALMAN, "iekf"])
def test_a_steady_turn_through_pi_is_steady(kind, level, differential):
    engine = engine_for(
        kind,
        imu0="imu",
        imu0_fuse=["yaw"] if differential else ["yaw", "vyaw"],
        imu0_differential=differential,
        imu0_pose_rejection_threshold=3.0,
        two_d_mode=level,
        initial_state=[0.0] * 5 + [2.83] + [0.0] * 9,
    )
    estimates = run(engine, [imu(t, (0, 0, 0.3), orientation=turned(yaw=2.8 + 0.3 * t)) for t in times(0, 2)])
    assert all(abs(e.pose.yaw) > 2.7 and abs(e.twist.mean[5] - 0.3) < 0.05 for e in estimates[4:])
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
