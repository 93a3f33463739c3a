"""A robot rides a lift, 500 m above the sea."""

import numpy as np
import pytest
from fusion_runs import KALMAN, engine_for, notice, pose, run, times, turned, twist
from simulated import at

from estimator_nodes.core.messages.cdr import Writer
from estimator_nodes.core.survey.survey import Survey
from estimator_nodes.sensors.barometer import SENSOR

PRESSURE = "sensor_msgs/msg/FluidPressure"
AT_500_M, PER_METRE = 95_461.0, -11.45  # Pa, from the tables of the standard atmosphere
PARAMETERS = {"barometer0": "air", "twist0": "twist", "twist0_fuse": ["vx", "vy", "vroll", "vpitch", "vyaw"]}


def pressure(time, pascals):
    return at(time), "/air", PRESSURE, Writer().header(at(time), "base_link").array([pascals, 0.0]).finish()


def ride(reading, end=40):
    """`reading` takes the time, and gives the height that the air suggests."""
    noise = np.random.default_rng(1).normal
    air = [pressure(t, AT_500_M + PER_METRE * noise(reading(t), 0.2)) for t in times(0, end)]
    return air, [twist(t, np.zeros(6), 1e-4) for t in times(0, end)]


@pytest.mark.parametrize("kind", KALMAN)
def test_height_counts_from_the_start_and_the_offset_takes_the_altitude(kind):
    last = run(engine_for(kind, **PARAMETERS), *ride(lambda t: np.clip(t - 10, 0, 12)))[-1]
    assert last.pose.translation[2] == pytest.approx(12, abs=0.6)
    assert last.calibrations["barometer0_offset"][0] == pytest.approx(500, abs=0.6)


@pytest.mark.parametrize("weather", [lambda t: 0.02 * t, lambda t: 8.0 * (t > 20)], ids=["drift", "door"])
def test_beside_a_true_height_the_offset_follows_the_weather(weather):
    engine = engine_for(**PARAMETERS, pose0="pose", pose0_fuse=["z"])
    last = run(engine, *ride(weather, 100), [pose(t, turned()) for t in times(0, 100)])[-1]
    assert last.pose.translation[2] == pytest.approx(0, abs=0.1)
    assert last.calibrations["barometer0_offset"][0] == pytest.approx(500 + weather(100), abs=0.3)


def test_a_robot_held_to_a_plane_is_told_that_it_has_no_use_for_one():
    engine = engine_for(**PARAMETERS, two_d_mode=True)
    assert notice(engine, "barometer0 has no effect") and "air" not in engine.subscriptions


@pytest.mark.parametrize(("pascals", "levels"), [(AT_500_M, []), (AT_500_M / 100, ["error"])])
def test_check_proposes_it_and_knows_hectopascals(pascals, levels):
    survey = Survey(SENSOR.surveyed)
    for time in times(0, 2):
        survey.add(*pressure(time, pascals))
    assert [remark.level for remark in SENSOR.check(survey)] == levels
    assert [offer.lines[0][:2] for offer in SENSOR.propose(survey, {})] == [("barometer0", "/air")]


@pytest.mark.parametrize(("size", "words"), [(100, "hectopascals"), (1000, "kilopascals"), (-1, "check its")])
def test_a_node_names_a_pressure_in_another_unit(size, words):
    engine = engine_for(**PARAMETERS)
    run(engine, [pressure(t, AT_500_M / size) for t in times(0, 1)])
    assert notice(engine, "air does not have", words).count == 10
