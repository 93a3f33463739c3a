"""What is learnt about the sensors unasked."""

import numpy as np
import pytest
from drives import INERTIAL, ROVER, WHEELS_AND_GYRO, Drive, rows
from fusion_runs import DATUM, KALMAN, engine_for, late, notice, odometry, pose, run, times, turned
from model_checks import assert_motion_jacobian, assert_sensor_jacobian

from estimator_nodes.errors import InputError
from estimator_nodes.models.ground_velocity import GroundVelocity
from estimator_nodes.models.inertial_motion import imu_sample
from estimator_nodes.models.pose_sensor import PoseSensor


def learnt_by(**values):
    return {known.name for known in engine_for(**values).estimator.state.dynamics.calibrations}


def test_only_what_the_inputs_can_show_is_learnt():
    assert learnt_by(odom0="odom") == learnt_by(imu0="imu") == set()
    assert learnt_by(**WHEELS_AND_GYRO) == {"turn_scale", "turn_bias", "imu0_gyro_bias_z"}
    assert {"odometry_scale", "gps0_time_offset"} < learnt_by(**ROVER)
    assert "imu0_mount_yaw" in learnt_by(**INERTIAL, no_sideslip=True) - learnt_by(**INERTIAL)


def test_calibrate_chooses_by_hand_and_a_given_process_noise_turns_it_off():
    assert learnt_by(**WHEELS_AND_GYRO, calibrate=["turn_scale"]) == {"turn_scale"}
    assert "odometry_scale" in learnt_by(**WHEELS_AND_GYRO, calibrate=["auto", "odometry_scale"])
    assert learnt_by(**WHEELS_AND_GYRO, calibrate=["none"]) == set()
    assert learnt_by(**WHEELS_AND_GYRO, process_noise_covariance=[0.05] * 15) == set()
    with pytest.raises(InputError, match="keep one or the other"):
        learnt_by(**ROVER, calibrate=["none", "gyro_bias"])


def test_a_resting_pose_gains_noise_only_if_the_file_gives_it():
    resting = [odometry(t, variance=1e-8) for t in times(0, 10.05)]
    unset, given = (
        run(engine_for(**WHEELS_AND_GYRO, **noise), resting)[-1].pose_covariance[0, 0]
        for noise in ({}, {"process_noise_covariance": [0.05] + [1e-12] * 14})
    )
    assert unset < 1e-5
    assert given == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("kind", KALMAN)
def test_a_hobby_gyro_and_skidding_wheels_are_calibrated_on_the_move_and_bridge_an_outage(kind):
    drive, engine = Drive(rows(6)), engine_for(kind, **ROVER)
    fixes = drive.fixes(silent=drive.t > 45)
    result = drive.run(engine, drive.wheels(1.08, 1.6), drive.imu(bias=0.1), fixes)
    assert result.worst(45) < 0.4
    assert result.is_honest(20)
    assert result.learnt("imu0_gyro_bias_z") == pytest.approx(0.1, abs=0.001)
    assert result.learnt("odometry_scale") == pytest.approx(1 / 1.08, abs=0.01)
    assert result.learnt("turn_scale") == pytest.approx(1 / 1.6, abs=0.02)
    assert notice(engine, "imu: its gyro reads 0.") and notice(engine, "turns 0.6", "separation")


def test_skid_steering_is_found_with_no_gyro():
    drive = Drive(rows(5))
    engine = engine_for(odom0="odom", odom0_fuse=["vx", "vyaw"], gps0="fix", datum=DATUM, frequency=5.0)
    result = drive.run(engine, drive.wheels(turn_scale=1.6), drive.fixes(0.3))
    assert result.learnt("turn_scale") == pytest.approx(1 / 1.6, abs=0.03)
    assert np.abs(result.degrees(40)).max() < 8


@pytest.mark.parametrize("delay", [0.0, 0.3])
def test_late_fixes_are_timed(delay):
    drive, engine = Drive(rows(6, speed=3.0)), engine_for(**ROVER)
    result = drive.run(engine, drive.wheels(), drive.imu(), drive.fixes(late=delay))
    assert result.learnt("gps0_time_offset") == pytest.approx(delay, abs=0.015)
    assert result.worst(30) < 0.15
    assert result.is_honest(30)
    assert bool(delay) == any(
        "its stamps are 0.2" in each.text or "are 0.3" in each.text
        for each in engine.monitor.notices.values()
    )


def test_late_poses_are_timed():
    drive, engine = (
        Drive(rows(4, speed=2.0)),
        engine_for(**WHEELS_AND_GYRO, pose0="pose", pose0_fuse=["xy", "yaw"]),
    )
    seen = zip(drive.t, drive.place, drive.yaw, strict=True)
    poses = [pose(t + 0.15, turned(yaw=yaw, xyz=(at.real, at.imag, 0)), 1e-4) for t, at, yaw in seen][::2]
    result = drive.run(engine, drive.wheels(), drive.imu(), poses)
    assert result.learnt("pose0_time_offset") == pytest.approx(0.15, abs=0.02)
    assert result.worst(30) < 0.08


def test_a_late_and_crooked_imu_gives_poses_that_are_on_time_and_is_told_its_mount():
    drive, engine = Drive(rows(5, speed=3.0)), engine_for(**INERTIAL, no_sideslip=True)
    result = drive.run(engine, drive.imu(mount=turned(0, 0.12, -0.09), late=0.15), drive.fixes())
    assert result.learnt("gps0_time_offset") == pytest.approx(-0.15, abs=0.04)
    assert [result.learnt(f"imu0_mount_{axis}") for axis in ("pitch", "yaw")] == pytest.approx(
        [0.12, -0.09], abs=0.02
    )
    assert result.worst(40) < 0.15
    assert notice(engine, "from where TF says", "pitch 0.1", "yaw -0.")


def test_a_calibration_that_bad_readings_have_ruined_is_learnt_again():
    drive, engine = Drive(rows(2)), engine_for(**WHEELS_AND_GYRO)
    result = drive.run(engine, drive.wheels(), drive.imu(bias=3.0 * (drive.t < 0.01)))
    assert abs(result.learnt("imu0_gyro_bias_z")) < 0.02


@pytest.mark.parametrize("kind", KALMAN)
def test_all_that_is_learnt_is_the_same_when_fixes_arrive_late(kind):
    drive = Drive(rows(2))
    streams, fixes = (
        [drive.wheels(), drive.imu(bias=0.01)],
        drive.fixes(error=2.0 * drive.during(15, 18))[:-8],
    )
    prompt, delayed = (
        drive.run(engine_for(kind, **ROVER), *streams, [late(each, delay) for each in fixes]).last
        for delay in (0.0, 0.6)
    )
    assert delayed.state.mean == pytest.approx(prompt.state.mean, abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("level", [False, True])
def test_the_jacobians_of_mounts_delays_and_ground_velocities(seed, level):
    dynamics = engine_for(**INERTIAL, no_sideslip=True, two_d_mode=level).estimator.state.dynamics
    rng, space, lever = np.random.default_rng(seed), dynamics.space, (0.3, -0.2, 0.5)
    state, axes = rng.normal(0, 0.3, len(space)), (0, 1) if level else (0, 1, 2)
    position = PoseSensor(space, turned(), axes, np.eye(len(axes)), lever=lever)
    assert_sensor_jacobian(
        dynamics.misplaced(
            position, ("gps0_time_offset", "imu0_mount_pitch", "imu0_mount_yaw"), dynamics.idle
        ),
        state,
    )
    assert_sensor_jacobian(GroundVelocity(space, axes, np.eye(len(axes)), lever), state)
    sample = imu_sample((0.1, -0.2, 0.4), (1.0, 0.5, 9.0), turned(0.1, 0.2, 1.0, lever))
    assert_motion_jacobian(dynamics.model, state, sample, 0.05)


@pytest.mark.parametrize("level", [False, True])
def test_a_late_fix_tells_where_an_accelerating_robot_was(level):
    dynamics = engine_for(**ROVER | {"two_d_mode": level}).estimator.state.dynamics
    space, state = dynamics.space, np.zeros(len(dynamics.space))
    late = dynamics.misplaced(
        PoseSensor(space, turned(), (0, 1), np.eye(2)), ("gps0_time_offset",), dynamics.idle
    )
    state[space.indices("vx", "ax", "gps0_time_offset")] = 1.0, 2.0, 0.5  # it set off as the fix was taken
    assert late.measure(state) == pytest.approx([-0.25, 0.0])
    assert_sensor_jacobian(late, np.random.default_rng(0).normal(0, 0.3, len(space)))
