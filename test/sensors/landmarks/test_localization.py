import math

import numpy as np
import pytest
from landmark_runs import landmark_engine, nees, said, since, worst_error
from simulated import estimates

from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation import Commands, Odometry, Robot, Sightings, Simulation, World, hall

KINDS = ["ekf", "eif", "pf"]
WHEELS = Odometry(rate=10)


def run(tmp_path, robot, duration, kind="ekf", seed=0, world=None, **changes):
    simulation = Simulation(robot, world=world, seed=seed)
    engine = landmark_engine(tmp_path, simulation.world, kind, **changes)
    return estimates(engine, simulation, duration), simulation, engine


def with_landmarks(landmarks):
    return World(hall().outline, hall().route, landmarks=landmarks)


@pytest.mark.parametrize("kind", KINDS)
def test_the_covariance_is_honest_over_many_runs(tmp_path, kind):
    robot = Robot([WHEELS, Sightings(rate=2)])
    scores = [nees(*run(tmp_path, robot, 30, kind, seed)[:2]) for seed in range(6)]
    assert 2.3 < np.mean(scores) < 3.7


def test_the_information_filter_gives_the_kalman_filters_estimates(tmp_path):
    robot = Robot([WHEELS, Sightings(outliers=0.1)])
    ekf, eif = ([estimate.row for estimate in run(tmp_path, robot, 20, kind)[0]] for kind in ("ekf", "eif"))
    np.testing.assert_allclose(eif, ekf, atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_wrong_ids_and_outliers_are_rejected(tmp_path, kind):
    found, simulation, engine = run(
        tmp_path, Robot([WHEELS, Sightings(wrong_ids=0.1, outliers=0.1)]), 20, kind
    )
    record = engine.monitor.inputs["landmarks"]
    assert worst_error(since(found, 2), simulation) < 0.12
    assert 0.13 < record.rejected["outlier"] / (record.used + record.rejected["outlier"]) < 0.25
    assert {estimate.status for estimate in found} == {"tracking"}


@pytest.mark.parametrize(
    "fields",
    [("x", "y", "z", "id"), ("x", "y"), ("range", "id"), ("bearing", "id"), ("range", "bearing")],
    ids=" ".join,
)
@pytest.mark.parametrize("starts_known", [True, False])
def test_every_form_of_sighting_finds_and_tracks_the_robot(tmp_path, fields, starts_known):
    robot = Robot([WHEELS, Sightings(fields=fields, max_range=8)])
    found, simulation, _ = run(tmp_path, robot, 15, set_initial_pose=starts_known)
    assert worst_error(since(found, 8), simulation) < 0.15
    assert worst_error([estimate for estimate in found if estimate.status == "tracking"], simulation) < 0.5


@pytest.mark.parametrize(
    ("rpy", "fields"), [((0, 0, 2.0), ("x", "y", "id")), ((math.pi, 0, 0.5), ("range", "bearing", "id"))]
)
def test_a_turned_or_upside_down_sensor_is_read_through_its_mount(tmp_path, rpy, fields):
    camera = Sightings(mount=Transform.from_rpy((0.3, -0.2, 0.5), rpy), fields=fields)
    found, simulation, _ = run(tmp_path, Robot([WHEELS, camera]), 10)
    assert worst_error(since(found, 2), simulation) < 0.08


def test_the_information_filter_starts_from_zero_and_searches_until_the_pose_is_determined(tmp_path):
    world = with_landmarks({1: (1.0, 1.0), 2: (9.0, -1.0)})  # the second comes into view after 6 s
    found, simulation, engine = run(
        tmp_path, Robot([WHEELS, Sightings()]), 10, "eif", world=world, set_initial_pose=False
    )
    assert not engine.estimator.start.belief.matrix[:3].any()
    assert {estimate.status for estimate in found[:55]} == {"searching"}
    assert {estimate.status for estimate in since(found, 8)} == {"tracking"}
    assert worst_error(since(found, 8), simulation) < 0.15


def test_a_symmetric_world_with_no_ids_is_never_taken_for_known(tmp_path):
    world = with_landmarks({1: (1.0, 1.0), 2: (3.0, 1.0)})
    robot = Robot([WHEELS, Sightings(fields=("x", "y"))])
    found, _, _ = run(tmp_path, robot, 5, world=world, set_initial_pose=False)
    assert {estimate.status for estimate in found} == {"searching"}


@pytest.mark.parametrize("kind", KINDS)
def test_a_kidnapped_robot_is_found_again(tmp_path, kind):
    found, simulation, engine = run(tmp_path, Robot([WHEELS, Sightings()], kidnaps={5: 12}), 12, kind)
    assert worst_error(since(found, 8), simulation) < 0.15
    assert "places the robot at" in said(engine)


def test_a_kidnapped_robot_says_that_it_is_lost_until_it_is_found(tmp_path):
    robot = Robot([WHEELS, Sightings(fields=("range", "id"))], kidnaps={5: 12}, stops=[(4, 10)])
    found, simulation, _ = run(tmp_path, robot, 20)  # ranges give no heading until it drives
    assert {estimate.status for estimate in found[70:100]} == {"lost"}
    assert found[-1].status == "tracking"
    assert worst_error(since(found, 18), simulation) < 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_the_gate_opens_again_when_one_landmark_is_too_few_to_search_with(tmp_path, kind):
    robot = Robot([WHEELS, Sightings()], kidnaps={3: 1.5}, stops=[(2, 99)])
    _, _, engine = run(tmp_path, robot, 25, kind, world=with_landmarks({1: (5.0, 0.0)}))
    assert engine.monitor.now - engine.monitor.inputs["landmarks"].last_used < 0.5e9
    assert "in a row were rejected" in said(engine)


def test_particles_stay_diverse_while_the_robot_stands_still(tmp_path):
    still = {"motion_noise.position_drift": 0.0, "motion_noise.heading_drift": 0.0, "max_particles": 500}
    found, simulation, _ = run(tmp_path, Robot([WHEELS, Sightings()], stops=[(0, 99)]), 30, "pf", **still)
    states = found[-1].belief.density.particles.states
    assert len(np.unique(states, axis=0)) == len(states)
    assert worst_error(since(found, 10), simulation) < 0.03


@pytest.mark.parametrize(
    ("drive", "changes"),
    [
        (Odometry(topic=""), {"odom0": None}),
        (Commands(), {"odom0": None, "command_topic": "cmd_vel"}),
        (Commands(stamped=False), {"odom0": None, "command_topic": "cmd_vel"}),
        (Odometry(delay=0.3), {}),
    ],
    ids=["tf", "stamped commands", "commands", "late odometry"],
)
def test_every_source_of_motion_carries_the_robot_through_a_blind_stretch(tmp_path, drive, changes):
    found, simulation, _ = run(tmp_path, Robot([drive, Sightings(outages=[(5, 9)])]), 12, **changes)
    assert len(found) > 110
    assert worst_error(since(found, 2), simulation) < 0.15


@pytest.mark.parametrize("kind", KINDS)
def test_late_sightings_give_the_estimate_that_prompt_ones_do(tmp_path, kind):
    prompt, late = (
        run(tmp_path, Robot([WHEELS, Sightings(delay=delay, outages=[(5, 9)])]), 7, kind)[0][-1]
        for delay in (0, 0.6)
    )
    np.testing.assert_allclose(late.row, prompt.row, atol=1e-12)


def test_an_odometry_outage_is_named_and_its_motion_is_made_up(tmp_path):
    robot = Robot([Odometry(outages=[(4, 7)]), Sightings(outages=[(3, 99)])])
    found, simulation, engine = run(tmp_path, robot, 9)
    assert "degraded" in {estimate.status for estimate in found}
    assert "odom has been silent" in said(engine)
    assert worst_error(since(found, 8), simulation) < 0.2


def test_scales_and_biases_are_learnt(tmp_path):
    robot = Robot([Odometry(rate=10, scale=1.1, turn_bias=0.01), Sightings(range_scale=1.07)])
    found, _, _ = run(tmp_path, robot, 60, calibrate=["odometry_scale", "turn_bias", "range_scale"])
    truth = {"odometry_scale": 1 / 1.1, "turn_bias": 0.01, "landmarks0_range_scale": 1.07}
    for name, (value, sigma) in found[-1].calibrations.items():
        assert abs(value - truth.pop(name)) < 3 * sigma < 0.02
    assert not truth
