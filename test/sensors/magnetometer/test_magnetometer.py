"""The Earth's field is 20 µT northwards and 44 µT down."""

import math

import numpy as np
import pytest
from drives import ROVER, WHEELS_AND_GYRO, Drive, rows
from flights import ATTITUDE, FIELD, Flight, field
from fusion_runs import KALMAN, edge, engine_for, imu, notice, odometry, pose, run, times, turned, warnings
from scipy.spatial.transform import Rotation

from estimator_nodes.core.messages import encode
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.filters.model import differentiate
from estimator_nodes.sensors.magnetometer import SENSOR
from estimator_nodes.sensors.magnetometer.model import FieldSensor

COMPASS = ATTITUDE | {"magnetometer0": "mag"}
MAGNET = np.array([20, 10, -15])
SOFT = np.array([[1.15, 0.08, 0.0], [0.08, 0.9, 0.03], [0.0, 0.03, 1.0]])


def learnt_iron(estimate):
    return [estimate.calibrations[f"magnetometer0_hard_iron_{axis}"][0] for axis in "xyz"]


def fields_of(drive, iron=0.0, crooked=0.0):
    read = Rotation.from_euler("z", -(drive.yaw[:, None] + crooked)).apply(FIELD) + iron
    return [field(*each) for each in zip(drive.t, drive.rng.normal(read, 0.4), strict=True)]


def facing_east(**details):
    return [imu(t) for t in times(0, 2, 20)], [field(t, FIELD, **details) for t in times(0, 2)]


@pytest.mark.parametrize("kind", KALMAN)
def test_it_gives_the_heading_and_learns_hard_iron_as_the_robot_turns(kind):
    flight = Flight(20)
    errors = flight.errors(
        engine_for(kind, **COMPASS), flight.imu(0.01), flight.fields(iron=(15, -25, 10)), after=16
    )
    assert np.abs(errors).max() < 3
    assert learnt_iron(flight.estimates[-1]) == pytest.approx((15, -25, 10), abs=1)


def test_hard_iron_may_be_stronger_than_the_earths_field():
    flight = Flight(25, seed=1)
    errors = flight.errors(engine_for(**COMPASS), flight.imu(), flight.fields(iron=(-150, 90, 200)), after=21)
    assert np.abs(errors).max() < 3


@pytest.mark.parametrize("is_carried", [False, True], ids=["passed", "carried"])
def test_a_magnet_neither_turns_nor_tilts_the_estimate(is_carried):
    flight = Flight(25)
    magnet = flight.during(15, 22) * MAGNET
    fields = flight.fields(iron=magnet) if is_carried else flight.fields(FIELD + magnet)
    errors = flight.errors(engine_for(**COMPASS), flight.imu(0.01), fields, after=12)
    assert np.abs(errors[:, :2]).max() < 0.3 and np.abs(errors[:, 2]).max() < 3
    assert any(each.doubted == ("mag (orientation)",) for each in flight.estimates)


def test_a_start_beside_a_magnet_is_put_right():
    flight = Flight(20)
    errors = flight.errors(
        engine_for(**COMPASS), flight.imu(), flight.fields(FIELD + flight.during(0, 5) * MAGNET)
    )
    assert abs(errors[30, 2]) > 20 and abs(errors[-1, 2]) < 2 and np.abs(errors[60:, :2]).max() < 0.4


def test_a_field_that_comes_before_the_imu_is_level_does_no_harm():
    upturned = turned(2.5, 0.4, 1.0)
    force, flux = (upturned.inverse().apply(each) for each in ((0, 0, 9.8), FIELD))
    streams = [field(t, flux) for t in times(0, 3)], [imu(t, force=force) for t in times(0.5, 3, 20)]
    assert run(engine_for(**COMPASS), *streams)[-1].pose.rpy == pytest.approx((2.5, 0.4, 1.0), abs=0.01)


@pytest.mark.parametrize("has_gyro", [True, False])
def test_it_keeps_a_wheeled_robots_heading(has_gyro):
    drive = Drive(rows(4))
    turns = 1.05 * (drive.yaw - drive.yaw[0])
    skidding = [odometry(t, pose=turned(yaw=yaw)) for t, yaw in zip(drive.t, turns, strict=True)]
    motion = (drive.wheels(), drive.imu(0.003)) if has_gyro else (skidding,)
    engine = engine_for(**WHEELS_AND_GYRO if has_gyro else {"odom0": "odom"}, magnetometer0="mag")
    assert np.abs(drive.run(engine, *motion, fields_of(drive, (10, -8, 5))).degrees(30)).max() < 4


def test_with_gps_what_the_model_leaves_of_the_declination_is_learnt():
    drive, engine = Drive(rows(3)), engine_for(**ROVER, magnetometer0="mag", magnetometer0_declination=0.1)
    result = drive.run(engine, drive.wheels(), drive.imu(), drive.fixes(), fields_of(drive, crooked=0.2))
    assert result.learnt("magnetometer0_heading_offset") == pytest.approx(0.1, abs=0.02)
    assert np.abs(result.degrees(10)).max() < 1.5


@pytest.mark.parametrize("values", [{}, {"calibrate": ["none"]}, {"dynamic_process_noise_covariance": True}])
def test_its_mount_is_allowed_for_with_or_without_calibration(values):
    mount, engine = (
        turned(3.0, 0.2, 1.0),
        engine_for(imu0="imu", magnetometer0="mag", two_d_mode=True, **values),
    )
    fields = [field(t, (turned(yaw=0.7) @ mount).inverse().apply(FIELD), frame="chip") for t in times(0, 2)]
    last = run(engine, [edge("chip", mount)], facing_east()[0], fields)[-1]
    assert last.pose.yaw == pytest.approx(0.7, abs=0.01) and last.status == "tracking"


def test_on_a_map_it_leaves_the_heading_to_what_knows_the_map():
    engine = engine_for(pose0="pose", imu0="imu", magnetometer0="mag", two_d_mode=True)
    last = run(engine, *facing_east(), [pose(t, turned(yaw=1.0)) for t in times(0, 2)])[-1]
    assert last.pose.yaw == pytest.approx(1.0, abs=0.01) and not warnings(engine)


@pytest.mark.parametrize(("datum", "degrees"), [((-35.36, 149.17, 0.0), 12.6), ((40.0, -74.0, 0.5), -12.3)])
def test_the_declination_comes_from_the_place(datum, degrees):
    """Canberra and New Jersey, in 2023."""
    engine = engine_for(**COMPASS, datum=datum)
    assert run(engine, *facing_east())[-1].pose.yaw == pytest.approx(
        -math.radians(degrees) - datum[2], abs=0.01
    )
    assert notice(engine, "World Magnetic Model for 2023.")


def test_stamps_with_no_date_get_the_newest_model():
    engine = engine_for(**COMPASS, datum=(-35.36, 149.17, 0.0))
    engine.receive(
        "mag", "sensor_msgs/msg/MagneticField", encode.magnetic_field(10**9, "", FIELD / 1e6), 10**9
    )
    assert notice(engine, "the declination is 1", "does not cover the stamps' date")


@pytest.mark.parametrize(
    ("unit", "name"), [(0.01, "gauss"), (1, "microtesla"), (10, "milligauss"), (1000, "nanotesla")]
)
def test_another_unit_is_named_and_used(unit, name):
    engine = engine_for(**COMPASS)
    last = run(engine, *facing_east(unit=unit))[-1]
    assert last.calibrations["magnetometer0_field_north"][0] == pytest.approx(20, abs=0.1)
    assert notice(engine, f"taken to be in {name}").count == 1


@pytest.mark.parametrize(("unit", "words"), [(0, "all zeros"), (math.nan, "absurd"), (1e200, "absurd")])
def test_no_field_is_named_and_the_imu_goes_on(unit, words):
    engine = engine_for(**COMPASS)
    assert run(engine, *facing_east(unit=unit))[-1].pose.rpy == pytest.approx((0, 0, 0), abs=1e-3)
    assert notice(engine, words)


def test_the_jacobian_is_right_and_has_no_tilt():
    engine = engine_for(**COMPASS)
    flight = Flight(5)
    estimate = run(engine, flight.imu(), flight.fields())[-1]
    space, rate, source = estimate.dynamics.space, estimate.twist.mean[3:], engine.settings.magnetometers[0]
    model = FieldSensor(space, source, estimate.state, rate, FIELD, turned(1, 2, 3), 1.4)
    H = model.jacobian(estimate.state.mean)
    assert pytest.approx(differentiate(model.measure, estimate.state.mean, space), abs=0.02) == H
    assert not H[:, space.indices("roll", "pitch")].any()


def proposed(messages):
    survey = Survey(SENSOR.surveyed)
    for message in messages:
        survey.add(*message)
    lines = {
        line.name: line.value for offer in SENSOR.propose(survey, {}) for line in offer.lines if line.name
    }
    return lines, [remark.text for remark in SENSOR.check(survey)]


@pytest.mark.parametrize("angles", [(3.0, 1.5, 3.0), (0.0, 0.0, 3.5)], ids=["tumbling", "level"])
def test_check_fits_hard_and_soft_iron_that_the_filter_then_needs_not_learn(angles):
    flight = Flight(25, angles)
    fields = flight.fields(iron=(30, -20, 10), soft=SOFT, unit=0.01)
    lines, remarks = proposed(fields)
    assert lines["magnetometer0_hard_iron"][:2] == pytest.approx((30, -20), abs=3)
    assert "is in gauss" in remarks[0] and "of hard iron" in remarks[1]
    assert np.abs(flight.errors(engine_for(**ATTITUDE | lines), flight.imu(), fields, after=2)).max() < 3


@pytest.mark.parametrize(
    ("angles", "iron"), [((0.3, 0.3, 0.5), MAGNET), ((3.0, 1.5, 3.0), 0), ((0, 0, 0), MAGNET)]
)
def test_check_fits_nothing_without_turns_or_without_need(angles, iron):
    assert proposed(Flight(25, angles).fields(iron=iron))[0] == {"magnetometer0": "/mag"}


def test_check_leaves_out_a_field_of_zeros():
    lines, (remark,) = proposed(facing_east(unit=0)[1])
    assert not lines and "all zeros" in remark
