import math

import numpy as np
import pytest
from fusion_runs import (
    KALMAN,
    G,
    distance,
    edge,
    engine_for,
    imu,
    notice,
    odometry,
    run,
    times,
    turned,
    warnings,
)
from simulated import estimates, position_errors

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.files.landmarks import write_landmarks
from estimator_nodes.simulation import Gps, Imu, Odometry, Robot, Sightings, Simulation

UPSIDE_DOWN = turned(roll=math.pi)
ACCELERATIONS = {"imu0": "imu", "imu0_fuse": ["ax", "ay", "az"]}


def hanging(orientation):
    return [imu(t, force=(0, 0, -9.81), orientation=orientation, frame="imu_link") for t in times(0, 1)]


@pytest.mark.parametrize("kind", KALMAN)
@pytest.mark.parametrize("orientation", [UPSIDE_DOWN, None])
def test_gravity_is_removed_from_an_imu_that_hangs_upside_down(kind, orientation):
    engine = engine_for(kind, **ACCELERATIONS)
    last = run(engine, [edge("imu_link", UPSIDE_DOWN)], hanging(orientation))[-1]
    assert np.abs(last.state.mean[12:]).max() < 0.05
    assert warnings(engine) == []


@pytest.mark.parametrize("orientation", [UPSIDE_DOWN, turned(), None])
def test_a_mount_that_contradicts_gravity_is_named(orientation):
    engine = engine_for(**ACCELERATIONS)
    run(engine, [edge("imu_link", turned())], hanging(orientation))
    assert notice(engine, "imu:", "imu_link", "19.6", "mounting", "NED")


def test_gravity_that_is_not_removed_is_named():
    engine = engine_for(imu0="imu", imu0_config=[False] * 12 + [True] * 3)
    run(engine, [imu(t) for t in times(0, 1)])
    assert notice(engine, "9.8", "imu0_remove_gravitational_acceleration")


BIASED = {"odom0": "odom", "imu0": "imu", "imu0_fuse": ["vyaw", "ax"], "two_d_mode": True, "frequency": 1.0}


def biased_rest(end, rate=5):
    return [
        m
        for t in times(0, end, rate)
        for m in (odometry(t, variance=1e-3), imu(t, (0, 0, 0.01), (0.1, 0, G)))
    ]


@pytest.mark.parametrize(
    ("kind", "extra"), [*((kind, {}) for kind in KALMAN), ("ekf", {"motion_model": "inertial"})]
)
def test_biases_are_learnt_at_rest(kind, extra):
    engine = engine_for(kind, **BIASED, **extra, calibrate=["gyro_bias", "accelerometer_bias"])
    last = run(engine, biased_rest(120))[-1]
    assert abs(last.pose.yaw) < 0.05
    assert distance(last, 0, 0) < 0.1
    assert last.calibrations["imu0_gyro_bias_z"][0] == pytest.approx(0.01, rel=0.2)
    assert last.calibrations["imu0_accelerometer_bias_x"][0] == pytest.approx(0.1, rel=0.2)
    assert warnings(engine) == []


def test_a_bias_that_nothing_learns_is_named():
    engine = engine_for(**BIASED, calibrate=["none"])
    run(engine, biased_rest(120))
    assert notice(engine, "imu:", "vyaw reads a steady 0.01", "gyro_bias")
    assert notice(engine, "imu:", "ax reads a steady 0.1", "accelerometer_bias")


def test_standstill_holds_an_imu_that_has_no_other_help():
    resting = [imu(t, (0.002, 0, 0.01), (0, 0, G + 0.05)) for t in times(0, 10, 20)]
    free, held = (
        run(engine_for(motion_model="inertial", imu0="imu", standstill=on, frequency=1.0), resting)[-1]
        for on in (False, True)
    )
    assert held.twist.covariance[0, 0] < 0.01 < free.twist.covariance[0, 0]
    assert math.hypot(*held.twist.mean) < 0.01
    assert abs(held.pose.yaw) < 0.02


@pytest.mark.parametrize("kind", KALMAN)
def test_the_inertial_model_starts_on_the_move_and_bridges_an_outage(kind):
    mounted = Imu(rate=25, mount=turned(math.pi, 0, 1, (0.3, 0.1, 0.2)), gyro_bias=(0.0, 0.0, 0.005))
    antenna = Gps(rate=2, noise=0.1, mount=turned(xyz=(-0.4, 0, 1)), outages=[(27, 30)])
    simulation = Simulation(Robot([mounted, antenna], start=15.0, speed=1.5), seed=2)
    engine = engine_for(
        kind,
        motion_model="inertial",
        imu0="imu",
        gps0="fix",
        datum=[48.0, 11.0, 0.0],
        no_sideslip=True,
        frequency=2.0,
    )
    settled = estimates(engine, simulation, 30)[20:]
    assert max(position_errors(settled, simulation)) < 1.0
    assert settled[-1].calibrations["imu0_gyro_bias_z"][0] == pytest.approx(0.005, abs=0.004)


@pytest.mark.parametrize("model", ["constant_acceleration", "inertial"])
@pytest.mark.parametrize("kind", ["ekf", "eif"])
def test_landmarks_find_and_calibrate_a_robot_in_3d(kind, model, tmp_path):
    sensors = [Odometry(rate=10, scale=1.08), Imu(rate=10, orientation_noise=0.01), Sightings(rate=2)]
    simulation = Simulation(Robot(sensors, start=5.0, speed=1.0), seed=1)
    write_landmarks(tmp_path / "landmarks.csv", simulation.world.landmark_map())
    engine = engine_for(
        kind,
        motion_model=model,
        odom0="odom",
        odom0_fuse=["vx", "vy", "vz"],
        imu0="imu",
        imu0_fuse=["roll", "pitch", "vyaw"],
        landmarks0="landmarks",
        landmarks_file=str(tmp_path / "landmarks.csv"),
        calibrate=["odometry_scale"],
        frequency=2.0,
    )
    settled = estimates(engine, simulation, 25)[20:]
    assert settled[-1].status is Status.TRACKING
    assert max(position_errors(settled, simulation)) < 0.3
    assert settled[-1].calibrations["odometry_scale"][0] == pytest.approx(1 / 1.08, abs=0.04)


def test_a_gyro_calibrates_the_wheels_turn():
    engine = engine_for(odom0="odom", imu0="imu", two_d_mode=True, calibrate=["turn_scale", "turn_bias"])
    rates = {t: 0.5 * math.sin(t) for t in times(0, 60)}
    wheels = [odometry(t, 1.0, (rate + 0.01) / 0.9, variance=1e-4) for t, rate in rates.items()]
    learnt = run(engine, wheels, [imu(t, (0, 0, rate)) for t, rate in rates.items()])[-1].calibrations
    assert (learnt["turn_scale"][0], learnt["turn_bias"][0]) == pytest.approx((0.9, 0.01), abs=0.003)


def test_a_selected_field_that_the_imu_lacks_is_named():
    engine = engine_for(imu0="imu", imu0_fuse=["yaw", "vyaw"])
    run(engine, [imu(t) for t in times(0, 1)])
    assert notice(engine, "imu:", "orientation is marked as absent").count == 10
