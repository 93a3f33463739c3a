"""The sensors fall silent while the robot makes a half turn, and then come back."""

import pytest
from drives import INERTIAL, ROVER, Drive, rows
from fusion_runs import engine_for
from simulated import at

FROM, UNTIL = 32, 39


def interrupted(messages):
    return [each for each in messages if not at(FROM) <= each[0] < at(UNTIL)]


def assert_recovers(result):
    assert result.worst(UNTIL + 1) < 5
    assert result.is_honest(UNTIL + 1)
    assert abs(result.degrees(UNTIL)[-1]) < 10


def test_the_inertial_model_finds_its_heading_when_the_imu_comes_back():
    drive = Drive(rows(6, speed=2.0))
    assert_recovers(drive.run(engine_for(**INERTIAL), interrupted(drive.imu()), drive.fixes(0.5)))


@pytest.mark.parametrize("no_sideslip", [False, True])
def test_the_inertial_model_finds_its_heading_after_a_total_blackout(no_sideslip):
    drive, engine = Drive(rows(6, speed=2.0)), engine_for(**INERTIAL, no_sideslip=no_sideslip)
    assert_recovers(drive.run(engine, interrupted(drive.imu()), interrupted(drive.fixes(0.5))))


def test_a_rover_finds_its_heading_after_a_total_blackout():
    drive = Drive(rows(6, speed=2.0))
    streams = drive.wheels(), drive.imu(), drive.fixes(0.5)
    assert_recovers(drive.run(engine_for(**ROVER), *map(interrupted, streams)))
