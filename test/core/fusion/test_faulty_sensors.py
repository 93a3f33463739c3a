"""A faulty sensor is outvoted and named."""

import numpy as np
import pytest
from drives import ROVER, WHEELS_AND_GYRO, Drive, rows
from fusion_runs import (
    KALMAN,
    distance,
    engine_for,
    imu,
    notice,
    odometry,
    pose,
    run,
    times,
    turned,
    twist,
    warnings,
)

from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.settings.loading import load
from estimator_nodes.core.settings.parameter_files import parse_value
from estimator_nodes.models.transform import Transform

FEELING = WHEELS_AND_GYRO | {"imu0_fuse": ["vyaw", "ax"]}
CAMERA = WHEELS_AND_GYRO | {"odom1": "camera", "odom1_fuse": ["xy", "yaw"]}


def stuck(speed, yaw=0.0):
    drive = Drive([(10, speed, 0), (8, 0, 0), (10, speed, 0)], yaw)
    return drive, drive.wheels(slip=speed - drive.v)


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize("speed", [0.3, 1.0])
def test_the_accelerometer_exposes_spinning_wheels(kind, speed):
    (drive, wheels), engine = stuck(speed), engine_for(kind, **FEELING)
    result = drive.run(engine, wheels, drive.imu())
    assert result.worst(0) < 0.6
    assert (result.share("degraded", 11, 17), result.share("tracking", 21)) == (1, 1)
    assert notice(engine, "odom (speed) is contradicted", "left out")


def test_fixes_expose_spinning_wheels():
    (drive, wheels), engine = stuck(0.5, yaw=2.0), engine_for(**ROVER)
    result = drive.run(engine, wheels, drive.imu(), drive.fixes())
    assert result.worst(2) < 0.8
    assert result.share("degraded", 11, 17) > 0.7
    assert result.worst(24) < 0.1
    assert notice(engine, "odom (speed) is contradicted", "left out")


@pytest.mark.parametrize("length", [0.5, 20.0], ids=["threshold", "ramp"])
def test_a_slope_is_not_taken_for_slip(length):
    drive, engine = Drive([(20, 0.5, 0)], 0.0), engine_for(**FEELING)
    pitch = 0.1 * (np.clip(drive.t - 10, 0, 0.2) - np.clip(drive.t - 10 - length, 0, 0.2)) / 0.2
    assert drive.run(engine, drive.wheels(), drive.imu(pitch=pitch)).worst(0) < 0.3
    assert not any("contradicted" in text for text in warnings(engine))


def test_the_gyro_exposes_wheels_that_turn_a_robot_which_does_not():
    drive, engine = Drive([(3, 0, 0), *rows(1), (10, 0, 0)], 0.0), engine_for(**WHEELS_AND_GYRO)
    wheels = [each for each, t in zip(drive.wheels(), drive.t[::2], strict=True) if t < 18]
    spinning = [odometry(t, 0.0, 0.8, variance=4e-4) for t in times(18, 25)]
    result = drive.run(engine, wheels, spinning, drive.imu(bias=0.005))
    assert np.abs(result.degrees(18)).max() < 2
    assert notice(engine, "odom (turn rate) is contradicted", "left out")


@pytest.mark.parametrize("inputs", [ROVER, WHEELS_AND_GYRO], ids=["with fixes", "without"])
@pytest.mark.parametrize("pull", [0.3, 0.8])
def test_a_compass_that_the_motors_pull_counts_for_little(inputs, pull):
    drive, engine = Drive([(8, 0, 0), *rows(4)]), engine_for(**inputs | {"imu0_fuse": ["yaw", "vyaw"]})
    compass = drive.imu(0.002, compass=drive.noise(0.02) + pull * drive.v * np.sin(drive.yaw))
    result = drive.run(engine, drive.wheels(), compass, drive.fixes(0.3))
    assert np.abs(result.degrees(30)).max() < 6
    assert notice(engine, "imu (orientation): its readings claim", "motors")


def camera(drive, edit):
    seen = zip(drive.t, drive.place, drive.yaw, strict=True)
    poses = {t: Transform.from_planar(at.real, at.imag, yaw) for t, at, yaw in seen}
    return [odometry(t, topic="/camera", **{"variance": 1e-4} | edit(t, poses)) for t in drive.t[::2]]


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize("while_lost", [9999.0, 100.0])
def test_a_pose_source_that_restarts_is_anchored_afresh(kind, while_lost):
    def restarting(t, poses):
        if 10 <= t < 13:
            return {"variance": while_lost}
        return {"pose": poses[t] if t < 10 else poses[13.0].inverse() @ poses[t]}

    drive, engine = Drive(rows(2), 0.0), engine_for(kind, **CAMERA)
    assert drive.run(engine, drive.wheels(), drive.imu(), camera(drive, restarting)).worst(0) < 0.2
    assert notice(engine, "camera has restarted", "anchored afresh").count == 1


def test_a_pose_source_that_drops_to_zero_and_comes_back_keeps_its_frame():
    drive, engine = Drive(rows(2), 0.0), engine_for(**CAMERA)
    poses = camera(drive, lambda t, poses: {} if 10 <= t < 11 else {"pose": poses[t]})
    assert drive.run(engine, drive.wheels(), drive.imu(), poses).worst(12) < 0.05


def test_a_localizer_that_corrects_itself_is_believed_after_the_recovery_time():
    engine = engine_for(**WHEELS_AND_GYRO, pose0="pose")
    poses = [pose(t, turned(xyz=(t, 2.0 * (t >= 10), 0))) for t in times(0, 15)]
    estimates = run(engine, [odometry(t, 1.0) for t in times(0, 15)], [imu(t) for t in times(0, 15)], poses)
    assert (estimates[60].status, abs(estimates[60].pose.translation[1]) < 0.1) == (Status.DEGRADED, True)
    assert (estimates[-1].status, estimates[-1].pose.translation[1]) == (
        Status.TRACKING,
        pytest.approx(2, abs=0.1),
    )


def test_two_speeds_that_contradict_each_other_degrade_the_status():
    engine = engine_for(odom0="odom", twist0="twist", twist0_fuse=["vx"], two_d_mode=True)
    speeds = [twist(t + 0.05, (3.0, 0, 0, 0, 0, 0), 1e-4) for t in times(0, 5)]
    assert (
        run(engine, [odometry(t, 1.0, variance=1e-4) for t in times(0, 5)], speeds)[-1].status
        is Status.DEGRADED
    )
    assert "that is a guess" in engine.estimator.verdict.reason


@pytest.mark.parametrize("setting", [{"standstill": True}, {"odom1_velocity_noise": 0.01}])
def test_odometry_that_says_it_is_lost_is_skipped_whatever_noise_is_set(setting):
    engine = engine_for(odom0="odom", odom1="camera", two_d_mode=True, **setting)
    lost = {"pose": Transform((0, 0, 0), (0, 0, 0, 0)), "variance": 9999.0}
    seen = [odometry(t, topic="/camera", **(lost if 2 <= t < 5 else {"vx": 0.2})) for t in times(0, 8.1)]
    assert distance(run(engine, [odometry(t, 0.2) for t in times(0, 8.1)], seen)[-1], 1.6, 0) < 0.01
    assert notice(engine, "camera:", "lost track").count == 30


def test_a_driver_that_always_sends_huge_variances_is_not_lost_when_it_stops():
    engine = engine_for(odom0="odom", odom0_fuse=["vx"], odom0_velocity_noise=0.01, two_d_mode=True)
    assert (
        distance(run(engine, [odometry(t, 1.0 * (t < 2), variance=1e6) for t in times(0, 4)])[-1], 2, 0) < 0.1
    )


@pytest.mark.parametrize("setting", [{}, {"twist0_velocity_noise": 0.01}])
def test_a_negative_variance_means_not_measured(setting):
    engine = engine_for(twist0="twist", two_d_mode=True, **setting)
    speeds = [twist(t, (5.0, 0, 0, 0, 0, 0.1), [-1.0] + [0.01] * 5) for t in times(0, 1)]
    assert run(engine, speeds)[-1].twist.mean[[0, 5]] == pytest.approx([0, 0.1], abs=1e-3)
    assert notice(engine, "twist:", "vx is negative", "not measured")


@pytest.mark.parametrize("typed", ["[x, y, yaw]", "[xy, yaw]", '[x, "y", yaw]'])
def test_y_is_a_variable_however_it_is_typed(typed):
    settings, notices = load(EstimatorSettings, {"odom0": "odom", "odom0_fuse": parse_value(typed)})
    assert settings.odometry[0].fused == ("x", "y", "yaw")
    assert ["write xy" in text for text in notices] == [True] * (typed == "[x, y, yaw]")
