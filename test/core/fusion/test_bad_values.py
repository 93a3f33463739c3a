import math

import numpy as np
import pytest
from fusion_runs import (
    KALMAN,
    angle_between,
    distance,
    engine_for,
    imu,
    notice,
    odometry,
    play,
    pose,
    published,
    run,
    times,
    turned,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import assert_covariance
from simulated import at

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import Transform

POSE = ["x", "y", "z", "roll", "pitch", "yaw"]


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize("huge", [1.797e308, math.inf, math.nan])
def test_a_huge_variance_deselects_its_field(kind, huge):
    variances = [0.1, 0.1, huge, huge, huge, 0.1]
    messages = [odometry(t, pose=turned(0, 0, t, (t, 1, 3)), variance=variances) for t in times(0, 1)]
    engine = engine_for(kind, odom0="odom", odom0_fuse=POSE)
    planar = engine_for(kind, odom0="odom", odom0_fuse=["x", "y", "yaw"])
    assert run(engine, messages)[-1].row == pytest.approx(run(planar, messages)[-1].row, abs=1e-6)
    assert notice(engine, "odom:", "z, roll, pitch").count == 1


@pytest.mark.parametrize("kind", KALMAN)
def test_bad_fields_are_skipped_and_counted(kind):
    def message(index):
        heading = Transform((0, 0, 0), (0, 0, 0, 0)) if index < 10 else turned(yaw=2.0)
        return odometry(index / 50, math.nan if index == 199 else 1.0, pose=heading)

    engine = engine_for(kind, odom0="odom", odom0_fuse=["yaw", "vx"], two_d_mode=True)
    estimates = run(engine, map(message, range(250)))
    assert all(np.isfinite(e.row).all() and e.status is Status.TRACKING for e in estimates)
    assert next(e for e in estimates if e.stamp >= at(0.2)).pose.yaw == pytest.approx(2.0)
    assert distance(estimates[-1], 4.8 * math.cos(2) + 0.2, 4.8 * math.sin(2)) < 0.5
    assert notice(engine, "odom:", "orientation (0, 0, 0, 0)").count == 10
    assert notice(engine, "odom:", "vx is nan").count == 1


def test_a_message_with_nothing_usable_does_not_start_the_filter():
    engine = engine_for(odom0="odom", odom0_fuse=["yaw", "vx"])
    assert run(engine, [odometry(0, math.inf, pose=Transform((0, 0, 0), (0, 0, 0, 0)))]) == []


@pytest.mark.parametrize("kind", KALMAN)
def test_a_variance_of_zero_is_replaced_by_one_that_can_be_chosen(kind):
    values = {"odom0": "odom", "odom0_fuse": ["vyaw"], "imu0": "imu", "imu0_fuse": ["vyaw"]}
    values["process_noise_covariance"] = [0.02] * 15  # so that the two count as they claim
    messages = [
        m for t in times(0, 1) for m in (imu(t, (0, 0, 0.1), variance=0), odometry(t, 0, 0.12, variance=0))
    ]
    engine = engine_for(kind, **values)
    twist = run(engine, messages)[-1].twist
    assert 0.105 < twist.mean[5] < 0.115
    assert twist.covariance.diagonal().min() > 0
    assert notice(engine, "imu:", "vyaw", "0.0004", "imu0_rate_noise")
    chosen = run(engine_for(kind, **values, imu0_rate_noise=0.001), messages)[-1]
    assert chosen.twist.mean[5] == pytest.approx(0.1, abs=1e-3)


def test_a_long_quaternion_is_normalized():
    engine = engine_for(pose0="pose")
    played = play(engine, [pose(t, Transform((0, 0, 0), (0, 0, 1, 1))) for t in times(0, 1)])
    sent = published(engine, played, "~/pose")[-1].pose.pose.orientation
    assert (sent.x, sent.y, sent.z, sent.w) == pytest.approx((0, 0, 0.5**0.5, 0.5**0.5))
    assert notice(engine, "pose:", "1.414")


@pytest.mark.parametrize("kind", KALMAN)
def test_angles_unobserved_for_ten_minutes_are_named_and_then_recovered(kind):
    engine = engine_for(
        kind, odom0="odom", odom0_fuse=["vx", "vyaw"], imu0="imu", imu0_fuse=POSE[3:], frequency=2.0
    )
    attitude = turned(0.1, -0.2, 2.5)
    oriented = [imu(t, orientation=attitude) for t in times(600, 602)]
    estimates = run(engine, [odometry(t, 0.5, 0.1) for t in times(0, 602, 1)], oriented)
    for estimate in estimates[::20]:
        assert_covariance(estimate.state.covariance)
    assert max(abs(angle) for e in estimates if e.stamp < at(600) for angle in e.pose.rpy[:2]) < 0.01
    assert angle_between(estimates[-1].pose, attitude) < 0.05
    assert notice(engine, "Nothing measures y, z, roll, pitch")


NUMBERS = [0.0, 1.0, -1.0, 1e-300, 9e3, -9e7, 1e300, math.nan, math.inf]


@pytest.mark.parametrize("model", ["constant_acceleration", "inertial"])
@settings(max_examples=20)
@given(st.sampled_from(KALMAN), st.booleans(), st.integers(0, 2**32))
def test_no_numbers_in_a_message_put_a_nan_on_the_output(model, kind, differential, seed):
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        return np.where(rng.random(shape) < 0.15, rng.choice(NUMBERS, shape), rng.random(shape))

    def messages(now):
        place = Transform(tuple(numbers(3)), tuple(numbers(4)))
        yield (
            "/odom",
            wire.ODOMETRY,
            encode.odometry(now, "map", "", place, numbers(36), numbers(6), numbers(36)),
        )
        yield "/imu", wire.IMU, encode.imu(now, "", numbers(4), numbers(3), numbers(3), numbers(3, 9))
        yield "/fix", wire.FIX, encode.fix(now, "", numbers(3), numbers(9))

    engine = engine_for(
        kind,
        motion_model=model,
        odom0="odom",
        odom0_config=[True] * 15,
        odom0_differential=differential,
        imu0="imu",
        imu0_config=[True] * 15,
        gps0="fix",
        calibrate=["odometry_scale"],
        frequency=10.0,
    )
    estimates = run(engine, [(at(t), *message) for t in times(0, 1.5) for message in messages(at(t))])
    assert estimates
    assert all(np.isfinite(e.row).all() and np.isfinite(e.twist.covariance).all() for e in estimates)
