"""What real drivers send, taken as it is."""

import math

import numpy as np
import pytest
from fusion_runs import G, distance, edge, engine_for, fix, imu, notice, run, times, turned, twist, warnings
from simulated import at

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.survey.checks import Axes, axes_of
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.sensors import gnss, wheels

AT_THE_ORIGIN = {"set_initial_pose": True, "two_d_mode": True, "imu0": "imu", "publish_tf": False}
FAR_FROM_THE_WORLDS_ORIGIN = [
    edge("odom", IDENTITY, "map"),
    edge("map_ned", turned(math.pi, 0, math.pi / 2), "map"),
    *(edge("base_link", turned(xyz=(20, 0, 0)), "odom", time) for time in times(0, 6)),
]


def velocity(time, speed, frame="base_link"):
    data = encode.twist_stamped(at(time), frame, (speed, speed, 0, 0, 0, 0))
    return at(time), "/twist", wire.TWIST_STAMPED, data


def survey_of(messages):
    survey = Survey({**gnss.SENSOR.surveyed, **wheels.SENSOR.surveyed})
    for message in messages:
        survey.add(*message)
    return survey


@pytest.mark.parametrize(
    ("key", "frame"),
    [*(("gps_velocity0", name) for name in ("map", "/odom", "map_ned", "world")), ("twist0", "odom")],
)
def test_a_world_frame_is_no_mount_for_a_robot_that_spins_on_the_spot(key, frame):
    fused = {"twist0_fuse": ["vx", "vy"]} if key == "twist0" else {}
    engine = engine_for(**AT_THE_ORIGIN, **{key: "twist"}, **fused)
    still = [twist(t, np.zeros(6), frame=frame) for t in times(0, 6)]
    estimates = run(engine, FAR_FROM_THE_WORLDS_ORIGIN, still, [imu(t, (0, 0, 0.5)) for t in times(0, 6)])
    assert max(distance(each, 0, 0) for each in estimates) < 0.05
    assert (estimates[-1].status, warnings(engine)) == ("tracking", [])


def test_check_asks_for_no_mount_for_a_world_frame_and_knows_a_velocity_by_it():
    survey = survey_of([fix(0, frame="world"), velocity(0, 0.1, "map")])
    assert not list(gnss.SENSOR.check(survey))
    assert axes_of(survey, survey.topics["/twist"]) is Axes.EAST_NORTH_UP


def test_the_nan_velocity_of_a_parked_receiver_raises_no_alarm():
    engine = engine_for(**AT_THE_ORIGIN, gps_velocity0="twist")
    parked = [each for t in times(0, 9) for each in (imu(t), velocity(t, 0.0 if t < 1 else math.nan))]
    assert {each.status for each in run(engine, parked)} == {"tracking"}
    assert (engine.monitor.inputs["twist"].rejected, warnings(engine)) == ({"no measurement": 80}, [])
    survey = survey_of([fix(0), velocity(0, math.nan)])
    assert axes_of(survey, survey.topics["/twist"]) is Axes.EAST_NORTH_UP


def test_a_covariance_of_minus_one_is_no_fix_to_the_filter_and_to_check():
    def stale(time):
        now, topic, kind, data = fix(time, 30.0)
        message = wire.decode(data, kind)
        message.position_covariance = np.r_[-1.0, np.zeros(8)]
        return now, topic, kind, wire.encode(message)

    fixes = [fix(t) if t < 1 else stale(t) for t in times(0, 4)]
    engine = engine_for(gps0="fix", two_d_mode=True)
    assert distance(run(engine, fixes)[-1], 0, 0) < 0.5
    assert engine.monitor.inputs["fix"].rejected == {"no fix": 30}
    (remark,) = gnss.SENSOR.check(survey_of(fixes))
    assert (remark.level, "no fix in 30 of 40" in remark.text) == ("warning", True)


@pytest.mark.parametrize("model", ["inertial", "constant_acceleration"])
def test_a_mount_that_fits_is_not_blamed_for_an_orientation_that_does_not(model):
    fused = {"imu0_fuse": ["vyaw", "az"], "imu0_remove_gravitational_acceleration": True}
    engine = engine_for(imu0="imu", motion_model=model, **fused if model != "inertial" else {})
    hanging = [imu(t, force=(0, 0, -G), orientation=IDENTITY, frame="imu") for t in times(0, 3)]
    run(engine, [edge("imu", turned(math.pi))], hanging)
    if model == "inertial":  # which never reads the orientation
        assert "left over" not in str(warnings(engine))
    else:
        assert "fits its mount but not the orientation" in notice(engine, "left over").text
