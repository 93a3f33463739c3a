"""The fault model knows no fault by name, so any shape on any channel must hold."""

import numpy as np
import pytest
from drives import INERTIAL, ROVER, WHEELS_AND_GYRO, Drive, rows
from fusion_runs import (
    DATUM,
    KALMAN,
    distance,
    edge,
    engine_for,
    imu,
    notice,
    odometry,
    run,
    times,
    turned,
    twist,
)

FROM, UNTIL = 19, 27  # the second half turn lies between them
SHAPES = {
    "reversed": lambda z, t: -z,
    "dead": lambda z, t: 0 * z,
    "offset": lambda z, t: z + 0.4,
    "frozen": lambda z, t: z[FROM * 20] + 0 * z,
    "wobbling": lambda z, t: z + 0.8 * np.sin(3 * t),
    "drifting": lambda z, t: z + 0.2 * (t - FROM),
}
NAMES = {"speed": "odom (speed)", "turn": "odom (turn rate)", "gyro": "imu (turn rate)"}


def broken(drive, channel, shape):
    def edit(z):
        return np.where(drive.during(FROM, UNTIL), SHAPES[shape](z, drive.t), z)

    wheels = drive.wheels(**({} if channel == "gyro" else {channel: edit}))
    return wheels, drive.imu(0.002, **({"turn": edit} if channel == "gyro" else {}))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("channel", NAMES)
def test_a_faulty_channel_is_outvoted_named_and_taken_back(channel, shape):
    drive = Drive(rows(3))
    result = drive.run(engine_for(**ROVER), *broken(drive, channel, shape), drive.fixes())
    assert result.worst(10) < 0.5
    assert np.abs(result.degrees(UNTIL)).max() < 5
    assert result.doubted(22, 24.5) == {NAMES[channel]}
    assert result.share("tracking", 35) == 1


@pytest.mark.parametrize("kind", ["iekf", *KALMAN[1:]])
@pytest.mark.parametrize("two_d_mode", [True, False])
def test_every_gaussian_filter_has_the_fault_model(kind, two_d_mode):
    drive = Drive(rows(2))
    engine = engine_for(kind, **ROVER | {"two_d_mode": two_d_mode, "imu0_fuse": ["vroll", "vpitch", "vyaw"]})
    result = drive.run(engine, *broken(drive, "gyro", "offset"), drive.fixes())
    assert result.doubted(20, 25) == {NAMES["gyro"]}
    assert np.abs(result.degrees(20)).max() < 5


@pytest.mark.parametrize("step", [0.1, -0.3])
def test_with_no_third_sensor_the_one_that_stepped_is_blamed_and_that_is_called_a_guess(step):
    drive, engine = Drive([(2, 0, 0), *rows(2)], 0.0), engine_for(**WHEELS_AND_GYRO)
    result = drive.run(engine, drive.wheels(), drive.imu(bias=step * (drive.t > 17)))
    assert result.doubted(18, 22) == {NAMES["gyro"]}
    assert np.abs(result.degrees(18)).max() < 5
    assert "guess: it may be odom" in engine.estimator.verdict.reason


def test_the_wheels_give_a_spin_that_is_beyond_the_gyros_range():
    drive = Drive([(2, 0, 0), *rows(1), (3, 0, 3.0), (3, 0.5, 0)], 0.0)
    clipped = drive.imu(turn=lambda z: z.clip(-2.0, 2.0))
    result = drive.run(engine := engine_for(**WHEELS_AND_GYRO), drive.wheels(), clipped)
    assert np.abs(result.degrees(19)).max() < 15  # the clipping lost 170°
    assert notice(engine, "imu (turn rate) repeats one reading")


def test_a_dead_encoder_loses_the_speed_and_the_turn_together():
    drive = Drive(rows(3))
    lost = drive.v / 2 * drive.during(14, 20)
    wheels = drive.wheels(speed=lambda v: v - lost, turn=lambda w: w + lost / 0.2)
    result = drive.run(engine_for(**ROVER), wheels, drive.imu(), drive.fixes())
    assert result.doubted(15, 20) >= {NAMES["speed"], NAMES["turn"]}
    assert result.worst(10) < 0.2


def test_a_counter_that_wraps_is_an_outlier():
    drive = Drive(rows(1), 0.0)
    wrapped = -40.0 * drive.during(4.99, 5.01)
    wheels = drive.wheels(speed=lambda v: v + wrapped, turn=lambda w: w - 5 * wrapped)
    result = drive.run(engine_for(**WHEELS_AND_GYRO), wheels, drive.imu())
    assert result.worst(0) < 0.2
    assert result.share("tracking", 1) == 1


def test_the_odometry_that_drives_a_planar_robot_can_be_outvoted():
    drive = Drive([(16, 0.5, 0), (6, 0, 0)], 0.0)
    engine = engine_for(odom0="odom", gps0="fix", datum=DATUM, frequency=5.0)
    spinning = [odometry(t, 0.5, pose=turned(xyz=(0.5 * t, 0, 0))) for t in times(0, 22)]
    result = drive.run(engine, spinning, drive.fixes())
    assert (result.doubted(18), result.worst(18) < 0.1) == ({NAMES["speed"]}, True)


def test_a_frozen_imu_does_not_drive_the_inertial_model():
    drive, engine = Drive(rows(3, 2.0)), engine_for(**INERTIAL, no_sideslip=True)
    frozen = drive.imu(turn=lambda z: np.where(drive.during(24, 32), z[24 * 20], z))
    result = drive.run(engine, frozen, drive.fixes(0.05))
    assert result.doubted(25, 32) == {NAMES["gyro"]}
    assert result.worst(20) < 1


@pytest.mark.parametrize("kind", KALMAN)
def test_an_antenna_that_is_not_where_tf_says_is_found(kind):
    drive, engine = Drive(rows(4)), engine_for(kind, **ROVER)
    fixes = drive.fixes(error=(0.3 - 0.2j) * np.exp(1j * drive.yaw))
    result = drive.run(engine, drive.wheels(), drive.imu(), fixes)
    assert [result.learnt(f"gps0_mount_{axis}") for axis in "xy"] == pytest.approx([0.3, -0.2], abs=0.05)
    assert result.worst(35) < 0.1
    assert notice(engine, "fix: it sits +0.", "along the robot's x")


def test_a_mast_leans_with_a_robot_that_is_held_level():
    drive, engine = Drive([(10, 1.0, 0)], 0.0), engine_for(**ROVER | {"imu0_fuse": ["roll", "pitch", "vyaw"]})
    leaning = [imu(t, orientation=turned(roll=0.15), variance=1e-6) for t in drive.t]
    fixes = drive.fixes(error=-2j * np.sin(0.15), frame="mast")
    assert (
        drive.run(engine, [edge("mast", turned(xyz=(0, 0, 2)))], drive.wheels(), leaning, fixes).worst(3)
        < 0.06
    )


def test_a_vague_zero_is_no_standstill():
    engine = engine_for(odom0="odom", twist0="twist", two_d_mode=True)
    zeros = [twist(t + 0.05, (0,) * 6, 100.0) for t in times(0, 20)]
    assert distance(run(engine, [odometry(t, 0.3) for t in times(0, 20.1)], zeros)[-1], 6, 0) < 0.05


def test_a_gyro_that_is_not_fused_has_no_vote():
    drive = Drive([(3, 0.5, 0), (4, 0.5, 0.5), (2, 0.5, 0)], 0.0)
    engine = engine_for(**WHEELS_AND_GYRO | {"imu0_fuse": ["ax"]})
    assert np.abs(drive.run(engine, drive.wheels(), drive.imu(turn=lambda z: 0 * z)).degrees(8)).max() < 4


def test_a_given_process_noise_stays_as_it_is_beside_fixes():
    drive, engine = Drive(rows(2)), engine_for(**ROVER, process_noise_covariance=[1e-4] * 15)
    drive.run(engine, drive.wheels(scale=1.3), drive.imu(), drive.fixes(0.1))
    assert engine.estimator.state.noise_gain == 1


@pytest.mark.parametrize(("jitter", "creep", "travel"), [(0.0005, 0.0, 0.0), (0.0005, 0.005, 0.1)])
def test_wheels_that_jitter_are_at_rest_and_ones_that_creep_are_not(jitter, creep, travel):
    rng, engine = np.random.default_rng(0), engine_for(**WHEELS_AND_GYRO)
    wheels = [odometry(t, creep + rng.normal(0, jitter), rng.normal(0, jitter)) for t in times(0, 20)]
    last = run(engine, wheels, [imu(t) for t in times(0, 20)])[-1]
    assert distance(last, travel, 0) < 0.01
    assert (engine.rest.since(engine.estimator.state) is not None) == (not creep)


def test_shaking_adds_nothing_to_a_process_noise_that_is_given():
    def speed_variance(shake):
        engine = engine_for(
            imu0="imu", imu0_fuse=["ax"], two_d_mode=True, process_noise_covariance=[0.01] * 15
        )
        readings = [imu(t, force=(shake * (-1) ** k, 0, 0)) for k, t in enumerate(times(0, 3, 50))]
        return run(engine, readings)[-1].twist.covariance[0, 0]

    assert speed_variance(2.0) == pytest.approx(speed_variance(0.0), rel=0.01)
