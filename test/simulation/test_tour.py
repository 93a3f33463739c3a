import math

import numpy as np
import pytest

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation import Odometry, Robot, Simulation, Truth, hall
from estimator_nodes.simulation.parameters import TourSettings
from estimator_nodes.simulation.score import TourScore
from estimator_nodes.simulation.tour import TourEngine

ZERO = np.zeros((6, 6))


def tick_at(engine, now, pose):
    engine.receive("truth", wire.ODOMETRY, encode.odometry(now, "map", "", pose, ZERO, [0] * 6, ZERO), now)
    sent = engine.tick(now).messages
    return {topic: wire.decode(data(), engine.publications[topic].types[0]) for topic, data in sent}


@pytest.mark.parametrize("heading", [0, 3])
def test_it_steers_a_robot_round_the_route_whichever_way_it_faces(heading):
    engine, pose = TourEngine(TourSettings(start_delay=0)), Transform.from_planar(0, 0, heading)
    path = []
    for step in range(850):
        command = tick_at(engine, step * engine.period, pose)["cmd_vel"]
        pose @= Transform.from_planar(command.linear.x / 10, 0, command.angular.z / 10)
        path.append(pose.translation[:2])
    route = hall().route
    for distance in np.arange(0, route.length, 0.5):
        assert np.linalg.norm(np.subtract(path, route.at(distance)[:2]), axis=1).min() < 0.2


@pytest.mark.parametrize("settings", [TourSettings(speed=0, start_delay=0), TourSettings(start_delay=5)])
def test_it_can_leave_the_driving_alone(settings):
    engine = TourEngine(settings)
    assert not engine.tick(1).messages
    sent = tick_at(engine, SECOND, Transform.from_planar(0, 0, 0))
    assert set(sent) == {"/tf_static", "landmarks", "/diagnostics"}
    assert [status.message for status in sent["/diagnostics"].status] == ["silent"] * 4


def test_estimates_are_scored_at_their_own_stamps_and_across_a_teleport():
    """The estimate is 5 cm off and comes between the truths. It notices the teleport 2 s late."""
    sensors = [Truth(), Odometry(rate=7, tf=False)]
    real, unmoved = Simulation(Robot(sensors, kidnaps={4: 8})), Simulation(Robot(sensors))
    engine, start = TourEngine(TourSettings(estimates=("pose",))), next(real.messages()).now
    for now, topic, message_type, data in real.messages(10):
        if topic == "/truth":
            engine.receive("truth", message_type, data, now)
        else:
            believed = real if seconds(now - start) >= 6 else unmoved
            pose = believed.truth(now) @ Transform.from_planar(0.03, 0.04, 0)
            engine.receive("pose", wire.POSE, encode.pose(now, "map", pose, ZERO), now)
    expected = {
        "error": 0.05,
        "search_time": 0,
        "rmse": 0.05,
        "recovery_time": 2,
        "rmse_since_recovery": 0.05,
    }
    assert engine.scores["pose"].figures() == pytest.approx(expected, abs=1e-3)


def test_dead_reckoning_is_scored_from_where_the_robot_started():
    wheels = Odometry(rate=10, tf=False, forward_noise=0, sideways_noise=0, drift_noise=0, scale=1.1)
    engine = TourEngine(TourSettings())
    for now, topic, message_type, data in Simulation(Robot([wheels, Truth()], start=15)).messages(4):
        engine.receive(topic[1:], message_type, data, now)
    assert engine.scores["odom"].figures()["error"] == pytest.approx(0.2, abs=1e-3)


def test_the_search_is_timed_apart_but_later_drift_counts():
    score = TourScore()
    for time, error in enumerate([5, 4, 0.0, 2], start=10):
        score.add(time * SECOND, error)
    assert score.figures() == pytest.approx({"error": 2, "search_time": 2, "rmse": math.sqrt(2)})


def test_passing_by_the_truth_is_no_recovery():
    score = TourScore()
    score.teleport(0)
    for time, error in enumerate([5, 0.1, 2]):
        score.add(time * SECOND, error)
    assert score.figures() == {"error": 2}
    score.add(3 * SECOND, 0.1)
    assert score.figures() == {"error": 0.1}
    score.add(6 * SECOND, 0.2)
    assert score.figures() == pytest.approx(
        {"error": 0.2, "recovery_time": 3, "rmse_since_recovery": math.sqrt(0.025)}
    )


def test_a_right_guess_does_not_end_the_search_while_the_node_says_that_it_is_searching():
    engine, origin = TourEngine(TourSettings()), Transform.from_planar(0, 0, 0)
    for time, (status, x) in enumerate([("searching", 0), ("searching", 9), ("tracking", 0.1)], start=1):
        now, entry = time * SECOND, encode.DiagnosticEntry(0, "pf", status, {})
        pose = encode.odometry(now, "map", "", Transform.from_planar(x, 0, 0), ZERO, [0] * 6, ZERO)
        engine.receive("pf_node/status", wire.DIAGNOSTIC_STATUS, encode.status(entry), now)
        engine.receive("pf_node/pose", wire.ODOMETRY, pose, now)
        tick_at(engine, now, origin)
    figures = engine.scores["pf_node/pose"].figures()
    assert (figures["search_time"], figures["rmse"]) == pytest.approx((2, 0.1))
