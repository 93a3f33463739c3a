"""`estimator check` holds each sensor against the others, and writes a file that avoids or mends a fault."""

import re
from copy import copy

import numpy as np
import pytest
import yaml
from drives import Drive, rows
from fusion_runs import DATUM, edge, engine_for, fix, imu, odometry, turned

from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.offline.check.disagreements import check_agreement
from estimator_nodes.offline.check.proposal import propose
from estimator_nodes.sensors import SENSORS
from estimator_nodes.simulation import Lidar, Odometry, Robot, Simulation

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DRIVE = Drive([(2, 0, 0), *rows(4, speed=2.0)], yaw=0.0)
USUAL = ["vx", "vy", "vyaw"]


def wheels(v=DRIVE.v, w=DRIVE.w, twist=lambda v, w, yaw: (v, w)):
    """The pose follows `v` and `w`, of which `twist` makes the twist."""
    noises = np.random.default_rng(1).normal(0, 0.02, (2, len(DRIVE.t))) * (DRIVE.v != 0)
    v, w = v + noises[0] + 0j, w + noises[1]
    yaws = np.cumsum(w) * DRIVE.t[1]
    places = np.cumsum(v * np.exp(1j * yaws)) * DRIVE.t[1]
    poses = [
        turned(yaw=yaw, xyz=(place.real, place.imag, 0)) for place, yaw in zip(places, yaws, strict=True)
    ]
    each = list(zip(DRIVE.t, *twist(v, w, yaws), poses, strict=True))[::2]
    return [odometry(t, v.real, w, pose, 4e-4, vy=v.imag) for t, v, w, pose in each]


def gyro(edit):
    rates = edit(
        np.c_[0 * DRIVE.t, 0 * DRIVE.t, DRIVE.w]
        + np.random.default_rng(2).normal(0, 0.003, (len(DRIVE.t), 3))
    )
    return [imu(t, rate) for t, rate in zip(DRIVE.t, rates, strict=True)]


def during(start, end, value, otherwise):
    return np.where(DRIVE.during(start, end), value, otherwise.T).T


def checked(*streams):
    """What is said, and the parameters that are written."""
    readers = {name: read for sensor in SENSORS for name, read in sensor.surveyed.items()}
    survey = Survey(readers, [sensor.measure for sensor in SENSORS])
    for message in sorted((each for stream in streams for each in stream), key=lambda each: each[0]):
        survey.add(*message)
    (node,) = yaml.safe_load(propose(survey, {})).values()
    return "\n".join(f"{each.level}: {each.text}" for each in check_agreement(survey)), node[
        "ros__parameters"
    ]


SOUND = {"odom": wheels(), "imu": DRIVE.imu(bias=0.1), "fix": DRIVE.fixes()}
THROUGHOUT = {
    "reversed gyro": (
        {"imu": gyro(lambda rates: -rates)},
        r"error: /imu: its gyro's turn rate runs the opposite way .*",
        {"imu0_rate_scale": -1.0, "odom0_fuse": USUAL},
    ),
    "gyro in degrees": (
        {"imu": gyro(np.degrees)},
        r"error: /imu: .* not degrees\.",
        {"imu0_rate_scale": 0.0175},
    ),
    "gyro on its side": (
        {"imu": gyro(lambda rates: rates[:, ::-1])},
        r"error: /imu: .* another of its axes .*",
        {"imu0": None},
    ),
    "wheels swapped, as the fixes tell": (
        {"odom": wheels(w=-DRIVE.w)},
        r"(error: /odom: its \w+'s turn rate runs the opposite way .*\n?){2}",
        {"odom0_rate_scale": pytest.approx(-1, abs=0.03), "imu0_rate_scale": None},
    ),
    "diameter for radius": (
        {"odom": wheels(v=2.2 * DRIVE.v)},
        r"(error: /odom: its \w+'s velocity is 2\.2\d times that of /fix.*\n?){2}",
        {"odom0_velocity_scale": pytest.approx(1 / 2.2, rel=0.04)},
    ),
    "twist along the odometry's frame": (
        {"odom": wheels(twist=lambda v, w, yaw: (v * np.exp(1j * yaw), w)), "fix": []},
        r"error: /odom: its twist's velocity lies along the axes of the odometry's frame.*",
        {"odom0_fuse": ["xy", "vyaw"], "odom0_differential": True},
    ),
    "no turn in the twist": (
        {"odom": wheels(twist=lambda v, w, yaw: (v, 0 * w)), "imu": []},
        r"warning: /odom: its twist's turn rate is always 0.*",
        {"odom0_fuse": ["vx", "vy", "yaw"], "odom0_differential": True},
    ),
    "late fixes": (
        {"fix": DRIVE.fixes(late=0.8)},
        r"warning: /fix is stamped 0\.8 s late.*",
        {"gps0_delay": 0.8, "history_length": 2.0},
    ),
}


@pytest.mark.parametrize("fault", THROUGHOUT)
def test_what_is_wrong_throughout_is_named_and_the_file_still_tracks(fault):
    streams, pattern, expected = THROUGHOUT[fault]
    streams = (SOUND | {"imu": DRIVE.imu()} | streams).values()
    said, values = checked(*streams)
    assert re.fullmatch(pattern, said), said
    assert {name: values.get(name) for name in expected} == expected
    datum = {"datum": DATUM} if "gps0" in values else {}
    assert DRIVE.run(engine_for(**values, **datum, frequency=2.0), *streams).worst(15) < 0.6


PASSING = {
    "/imu: its gyro's turn rate repeats one reading from 20 to 52 s.": {
        "imu": gyro(lambda rates: during(20, 99, 0.01, rates))
    },
    "/imu: its gyro's turn rate stays at 0.5, like a sensor at its limit, from 10 to 1": {
        "imu": gyro(lambda rates: rates.clip(-0.5, 0.5))
    },
    "/imu disagrees with the other sensors on the turn rate from 21 to 28 s, 34 to 40 s, 46 to 51 s": {
        "imu": gyro(lambda rates: during(17, 99, -rates.T, rates))
    },
    "/odom disagrees with the other sensors on the turn rate from 27 to 34 s.": {
        "odom": wheels(w=during(28, 34, 0.5, DRIVE.w))
    },
    "/fix and /odom disagree on the velocity from 16 to 49 s": {
        "odom": wheels(v=during(16, 99, 2.5 * DRIVE.v, DRIVE.v))
    },
    "/odom turns 1.60 times as fast as /imu: it skids": {"odom": wheels(w=1.6 * DRIVE.w)},
}


@pytest.mark.parametrize("warning", PASSING)
def test_a_sensor_that_the_filter_can_cope_with_is_named_and_stays(warning):
    said, values = checked(*(SOUND | PASSING[warning]).values())
    assert said.startswith(f"warning: {warning}") and "\n" not in said, said
    assert values == checked(*SOUND.values())[1]


@pytest.mark.parametrize("sigma", [0.015, 0.5, 5.0])
def test_sound_sensors_are_not_accused_however_poor_the_fixes(sigma):
    said, values = checked(SOUND["odom"], SOUND["imu"], DRIVE.fixes(sigma, error=DRIVE.wander(3 * sigma)))
    assert (said, values["odom0_fuse"], values["no_sideslip"]) == ("", USUAL, True)


def test_wheels_that_move_sideways_are_fused_and_believed():
    drive, speeds = copy(DRIVE), DRIVE.v * np.exp(0.8j * DRIVE.during(15, 35))
    drive.place = np.cumsum(speeds * np.exp(1j * DRIVE.yaw)) * DRIVE.t[1]
    said, values = checked(wheels(speeds), SOUND["imu"], drive.fixes())
    assert (said, values["odom0_fuse"], values["no_sideslip"]) == ("", USUAL, False)


def test_an_imu_and_fixes_tell_a_car_from_a_drone():
    car = Drive(rows(4, speed=6.0))
    assert checked(car.imu(), car.fixes(0.1))[1]["no_sideslip"] is True
    crab = Drive(rows(4, speed=6.0), crab=np.pi / 2)
    said, values = checked(crab.imu(), crab.fixes(0.1))
    assert "along another of its axes" in said and "no_sideslip" not in values
    tilting = [imu(t, (0, 0, w)) for t, w in zip(car.t, car.w + car.noise(0.003), strict=True)]
    assert "no_sideslip" not in checked(tilting, car.fixes(0.1))[1]
    steady = [imu(t, (0, 0, w)) for t, w in zip(car.t, car.noise(0.003), strict=True)]
    said, values = checked(steady, car.fixes(0.1))
    assert (said, values["no_sideslip"]) == ("", False)


@pytest.mark.parametrize(
    ("scale", "mount", "pattern"),
    [
        (1.0, 0.0, ""),
        (2.5, 0.0, r"(error: /odom: its \w+'s velocity is 2\.[45]\d times that of /scan.*\n?){2}"),
        (1.0, np.pi, r"error: /scan: its scan's velocity follows /odom along other axes than TF says.*"),
    ],
)
def test_the_wheels_are_held_against_the_lidar(scale, mount, pattern):
    robot = Robot([Odometry(rate=10, scale=scale), Lidar(rate=5, beams=180, mount=turned())], speed=0.5)
    messages = [each for each in Simulation(robot).messages(20) if each.topic != "/tf_static"]
    said, _ = checked(messages, [edge("laser", turned(yaw=mount))])
    assert re.fullmatch(pattern, said), said


@pytest.mark.parametrize("times", [[0.0], [1.0] * 30, [3.0, 2.0, 300.0], np.arange(0, 9, 0.1)])
@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, 1e300])
def test_messages_that_tell_nothing_accuse_no_one(times, value):
    streams = [(odometry(t, value, value), imu(t, (value,) * 3), fix(t)) for t in times]
    assert checked(*streams)[0] == ""


def test_fixes_alone_are_enough_for_a_file():
    values = checked(SOUND["fix"])[1]
    assert DRIVE.run(engine_for(**values, datum=DATUM, frequency=2.0), SOUND["fix"]).worst(5) < 0.5
