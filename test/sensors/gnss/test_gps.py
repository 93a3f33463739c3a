import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from fusion_runs import (
    DATUM,
    EARTH,
    KALMAN,
    call,
    distance,
    edge,
    engine_for,
    fix,
    imu,
    notice,
    play,
    published,
    rolling,
    run,
    times,
    turned,
    warnings,
)
from simulated import at, latest, position_errors
from simulated import estimates as estimates_of

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.messages import wire
from estimator_nodes.files.landmarks import write_landmarks
from estimator_nodes.models.geodesy import Geodetic
from estimator_nodes.simulation import Gps, Imu, Odometry, Robot, Sightings, Simulation

ROVER = {"odom0": "odom", "gps0": "fix", "datum": DATUM, "frequency": 2.0}
SPEEDS = {"odom0_fuse": ["vx", "vyaw"]}
COMPASS = ROVER | SPEEDS | {"imu0": "imu", "imu0_fuse": ["yaw"]}
LAYOUTS = [*((kind, {}) for kind in (*KALMAN, "pf")), *((kind, SPEEDS) for kind in KALMAN)]


def fixes_along(heading, end, start=0.0, ahead=0.0, **details):
    rng = np.random.default_rng(1)
    way = np.array([math.cos(heading), math.sin(heading)])
    return [fix(t, *((t + ahead) * way + rng.normal(0, 0.5, 2)), **details) for t in times(start, end, 1)]


@pytest.mark.parametrize(("kind", "layout"), LAYOUTS)
@pytest.mark.parametrize(("heading", "speed"), [(3.0, 1.0), (-1.0, -1.0)])
def test_the_heading_comes_from_the_direction_of_travel(kind, layout, heading, speed):
    engine = engine_for(kind, **ROVER, **layout)
    course = heading if speed > 0 else heading + math.pi
    fixes = fixes_along(course, 20.5, ahead=speed, frame="antenna")
    estimates = run(engine, [edge("antenna", turned(xyz=(1, 0, 1)))], rolling(20, speed), fixes)
    assert [estimates[1].status, estimates[-1].status] == [Status.DEGRADED, Status.TRACKING]
    assert estimates[1].row[-1] > 1
    assert abs(math.remainder(estimates[-1].pose.yaw - heading, math.tau)) < 0.4
    assert distance(estimates[-1], 20 * math.cos(course), 20 * math.sin(course)) < 1.2
    assert notice(engine, "heading", "direction of travel")


def test_a_compass_that_starts_wrong_does_not_set_the_alignment():
    engine = engine_for(**COMPASS)
    compass = [imu(t, orientation=turned(yaw=0.5 * (t < 0.2))) for t in times(0, 50)]
    assert distance(run(engine, rolling(50), compass, fixes_along(0, 50))[-1], 50, 0) < 1
    assert notice(engine, "The heading", "comes from imu")


@pytest.mark.parametrize("error", [0.5, 3.0])
def test_a_wrong_compass_is_overruled_and_named(error):
    engine = engine_for(**COMPASS)
    compass = [imu(t, orientation=turned(yaw=error)) for t in times(0, 40)]
    last = run(engine, rolling(40), compass, fixes_along(0, 40))[-1]
    assert abs(last.pose.yaw) < 0.1
    assert abs(math.remainder(last.calibrations["imu0_heading_offset"][0] - error, math.tau)) < 0.1
    assert notice(engine, "imu:", f"reads {error:.2f}", "course on fix gives")


def test_the_estimate_goes_out_as_a_fix_and_crosses_a_utm_border_smoothly():
    places = [Geodetic(34.0, -84.0005 + step * 1e-5) for step in range(101)]
    engine = engine_for(gps0="fix", motion_model="constant_acceleration", frequency=1.0)
    played = play(engine, [fix(t, place=place, sigma=1e-3) for t, place in enumerate(places)])
    path = np.array([latest(cycle).pose.translation for cycle in played])
    assert np.linalg.norm(path[-1] - path[0]) == pytest.approx(92.4, abs=0.3)
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 1.5
    sent = [(m.latitude, m.longitude) for m in published(engine, played, "gps/filtered")]
    assert np.array(sent) == pytest.approx(np.array(places)[:, :2], abs=1e-7)


def test_the_first_good_fix_is_the_datum():
    engine = engine_for(odom0="odom", gps0="fix")
    unfixed = [fix(t, place=(0, 0, 0), status=-1) for t in range(5)]
    broken = [fix(t, place=(math.nan, 11.6, 0)) for t in range(5, 10)]
    estimates = run(engine, rolling(11, speed=0), unfixed, broken, [fix(10, place=(48.1, 11.6, 500))])
    assert {e.status for e in estimates if e.stamp < at(10)} == {Status.SEARCHING}
    assert distance(estimates[-1], 0, 0) < 1e-6
    origin = call(engine, "toLL", SimpleNamespace(map_point=SimpleNamespace(x=0.0, y=0.0, z=0.0)))
    assert list(origin["ll_point"].values()) == pytest.approx([48.1, 11.6, 500])
    assert notice(engine, "fix:", "status -1").count == notice(engine, "fix:", "latitude nan").count == 5


def test_waypoints_are_converted_by_the_filter_itself():
    engine = engine_for(**ROVER | {"datum": [*DATUM[:2], math.pi / 2]})
    reply = call(engine, "fromLL", SimpleNamespace(ll_point=EARTH.to_earth((0, 30, 0))))
    assert reply["map_point"] == pytest.approx({"x": 30, "y": 0, "z": 0}, abs=1e-6)


STRICT = ROVER | {"gps0_rejection_threshold": 3.0, "set_initial_pose": True}


@pytest.mark.parametrize(("kind", "layout"), LAYOUTS)
def test_a_spike_is_rejected(kind, layout):
    engine = engine_for(kind, **STRICT, **layout)
    estimates = run(engine, rolling(10), [fix(t, t, 50 * (t == 5)) for t in range(10)])
    assert max(abs(e.pose.translation[1]) for e in estimates) < 0.5
    assert engine.monitor.inputs["fix"].rejected == {"outlier": 1}


@pytest.mark.parametrize(("kind", "layout"), LAYOUTS)
def test_a_filter_that_is_sure_and_wrong_comes_back_to_the_fixes(kind, layout):
    engine = engine_for(
        kind, **STRICT, **layout, **{"initial_pose.y": 20.0, "initial_pose.position_sigma": 1.0}
    )
    estimates = run(engine, rolling(20, speed=0), [fix(t) for t in range(20)])
    assert [estimates[16].status, estimates[-1].status] == [Status.DEGRADED, Status.TRACKING]
    assert distance(estimates[-1], 0, 0) < 2
    assert notice(engine, "fix: 10 measurements in a row", "standard deviations", "threshold of 3")


@pytest.mark.parametrize(("kind", "layout"), LAYOUTS)
def test_after_an_outage_with_slipping_wheels_the_estimate_comes_back_to_the_fixes(kind, layout):
    """For 60 s the wheels report 1 m/s while the robot makes two thirds of that."""
    noise = {"motion_noise.forward": 0.12, "motion_noise.veer": 0.005}
    noise |= {} if kind == "pf" else {"calibrate": ["none"]}
    if layout:
        noise = {"process_noise_covariance": [0.015] * 3 + [1e-6] * 12}
    engine = engine_for(kind, **STRICT, **layout, **noise)
    estimates = run(engine, rolling(110), fixes_along(0, 20), fixes_along(0, 110, start=80, ahead=-20))
    astray = next(each for each in estimates if each.stamp >= at(79))
    assert distance(astray, 59, 0) == pytest.approx(20, abs=2)
    assert math.sqrt(astray.pose_covariance[0, 0]) == pytest.approx(1, abs=0.3)
    told = notice(engine, "fix: 10 measurements in a row", "standard deviations off", "threshold of 3")
    assert at(89) <= told.first < at(90)
    assert (estimates[-1].status, distance(estimates[-1], 90, 0) < 2) == (Status.TRACKING, True)


def test_recovery_can_be_turned_off():
    engine = engine_for(**STRICT, gps0_recovery_time=0.0, **{"initial_pose.y": 20.0})
    last = run(engine, rolling(20, speed=0), [fix(t) for t in range(20)])[-1]
    assert (last.status, distance(last, 0, 20)) == (Status.DEGRADED, 0)


@pytest.mark.parametrize("model", ["planar", "constant_acceleration", "inertial"])
def test_landmarks_and_gps_share_one_filter(model, tmp_path):
    sensors = [Odometry(rate=10), Imu(rate=10), Gps(rate=1, noise=2.0), Sightings(rate=2)]
    simulation, file = Simulation(Robot(sensors, start=15.0, speed=1.0)), tmp_path / "landmarks.csv"
    write_landmarks(file, simulation.world.landmark_map())
    inputs = ROVER | {"datum": [48.0, 11.0, 0.0], "landmarks0": "landmarks", "landmarks_file": str(file)}
    engine = engine_for(**inputs, motion_model=model, **({} if model == "planar" else {"imu0": "imu"}))
    last = estimates_of(engine, simulation, 15)[-1]
    assert last.status is Status.TRACKING
    assert position_errors([last], simulation)[0] < 0.2
    assert engine.monitor.inputs["fix"].used >= 15


def freezing(messages, since, until):
    """The fix of one moment, repeated with fresh stamps."""
    held = None
    for message in messages:
        if message.type == wire.FIX and at(since) <= message.now < at(until):
            received = wire.decode(message.data, wire.FIX)
            held = held or received
            message = message._replace(data=wire.encode(replace(held, header=received.header)))
        yield message


MODELS = {
    "planar": ("ekf", {"odom0": "odom"}),
    "particles": ("pf", {"odom0": "odom"}),
    "velocities": ("ekf", {"odom0": "odom"} | SPEEDS),
    "inertial": ("ekf", {"imu0": "imu", "motion_model": "inertial", "no_sideslip": True}),
}


def frozen_for_a_while(model, stops, outages=()):
    sensors = [Odometry(rate=10), Imu(rate=20), Gps(rate=2, noise=0.1, outages=outages)]
    simulation, (kind, inputs) = Simulation(Robot(sensors, speed=1.0, stops=stops)), MODELS[model]
    engine = engine_for(kind, gps0="fix", datum=[48.0, 11.0, 0.0], frequency=2.0, **inputs)
    return engine, run(engine, freezing(simulation.messages(50), 25, 40)), simulation


@pytest.mark.parametrize("stops", [(), [(31, 41)]], ids=["driving on", "stopping"])
@pytest.mark.parametrize("model", MODELS)
def test_a_frozen_receiver_is_named_and_left_out_until_it_thaws(model, stops):
    engine, estimates, simulation = frozen_for_a_while(model, stops)
    _, unaided, _ = frozen_for_a_while(model, stops, outages=[(25.1, 40)])
    errors = position_errors(estimates[40:], simulation)
    assert errors == pytest.approx(position_errors(unaided[40:], simulation), abs=0.1)
    assert {each.status for each in estimates if at(31) < each.stamp < at(40)} == {Status.DEGRADED}
    assert notice(engine, "fix: one reading has been repeated").first <= at(28)
    assert estimates[-1].status is Status.TRACKING


@pytest.mark.parametrize("model", MODELS)
def test_a_parked_receiver_may_repeat_its_fix(model):
    engine, estimates, simulation = frozen_for_a_while(model, [(25, 39.5)])
    assert max(position_errors(estimates[40:], simulation)) < 0.5
    assert warnings(engine) == []


def test_a_driver_that_sends_each_fix_five_times_drags_nothing():
    engine = engine_for(**STRICT)
    last = run(engine, rolling(20, speed=5), [fix(t, 5 * (t // 1)) for t in times(0, 20, 5)])[-1]
    assert distance(last, 5 * (last.stamp - at(0)) / 1e9, 0) < 0.1
    assert warnings(engine) == []
