"""The unscented, iterated, multi-hypothesis and histogram filters, inside a node's engine."""

import numpy as np
import pytest
from landmark_runs import landmark_engine, nees, since, worst_error
from simulated import cycles, estimates, latest, position_errors

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.core.messages import wire
from estimator_nodes.core.settings.loading import load
from estimator_nodes.errors import InputError
from estimator_nodes.simulation import Lidar, Odometry, Robot, Sightings, Simulation, World, hall
from estimator_nodes.simulation.engine import save_world

WHEELS = Odometry(rate=10)


def run(tmp_path, robot, duration, kind, world=None, seed=0, **changes):
    simulation = Simulation(robot, world=world, seed=seed)
    return estimates(
        landmark_engine(tmp_path, simulation.world, kind, **changes), simulation, duration
    ), simulation


def with_landmarks(*positions):
    return World(hall().outline, hall().route, landmarks=dict(enumerate(positions, 1)))


def start_at(x, y, yaw, position_sigma, yaw_sigma):
    return {f"initial_pose.{name}": float(value) for name, value in locals().items()}


@pytest.mark.parametrize(
    ("kind", "changes"),
    [("ukf", {}), ("ukf", {"alpha": 1.0, "max_iterations": 3}), ("iekf", {}), ("ekf", {"max_hypotheses": 4})],
)
def test_the_covariance_is_honest(tmp_path, kind, changes):
    robot = Robot([WHEELS, Sightings(rate=1)])
    assert (
        2.2
        < np.mean([nees(*run(tmp_path, robot, 30, kind, seed=seed, **changes)) for seed in range(3)])
        < 3.8
    )


def test_iteration_is_an_option_of_the_ekf_and_helps_beside_a_near_landmark(tmp_path):
    robot, world = Robot([WHEELS, Sightings(range_noise=0.01)]), with_landmarks((1.0, 0.6), (-0.6, 0.8))
    start = start_at(0.5, -0.5, 0.4, 0.5, 0.4)
    plain, option, named = (
        position_errors(*run(tmp_path, robot, 1, kind, world, **start, **changes))[-1]
        for kind, changes in (("ekf", {}), ("ekf", {"max_iterations": 10}), ("iekf", {}))
    )
    assert option == named < plain / 2


def test_several_hypotheses_survive_a_first_sighting_that_misleads_one(tmp_path):
    """A row of identical posts, a start that is nearer the wrong one, and a post further on that differs."""
    posts = with_landmarks(*((x, 1.5) for x in np.arange(-3.0, 12.0, 1.5)), (4.0, -1.5), (5.1, -1.2))
    robot = Robot([WHEELS, Sightings(fields=("range", "bearing"), max_range=2.2)])
    start = start_at(0.9, 0.0, 0.0, 0.6, 0.02)
    one, simulation = run(tmp_path, robot, 12, "iekf", posts, **start)
    several, _ = run(tmp_path, robot, 12, "ekf", posts, max_hypotheses=8, max_iterations=10, **start)
    early = since(one, 1)[0], since(several, 1)[0]
    assert early[0].pose_covariance[0, 0] < 0.01 and early[1].pose_covariance[0, 0] > 0.3
    assert worst_error(since(one, 3)[:1], simulation) > 1.0
    assert worst_error(since(one, 10), simulation) < 0.15  # only because a search has corrected it
    assert worst_error(since(several, 10), simulation) < 0.15


@pytest.mark.parametrize(
    "fields",
    [("range", "bearing", "id"), ("range", "id"), ("bearing", "id"), ("range", "bearing")],
    ids=" ".join,
)
def test_the_histogram_finds_the_robot_from_a_uniform_start(tmp_path, fields):
    robot = Robot([WHEELS, Sightings(fields=fields, rate=2, outliers=0.05)])
    found, simulation = run(tmp_path, robot, 10, "histogram", set_initial_pose=False, max_cells=100_000)
    assert {estimate.status for estimate in since(found, 8)} == {"tracking"}
    assert worst_error(since(found, 8), simulation) < 0.25
    assert worst_error([estimate for estimate in found if estimate.status == "tracking"], simulation) < 0.7


def test_the_histogram_publishes_both_places_of_a_symmetric_world_and_claims_neither(tmp_path):
    world = with_landmarks((1.0, 1.0), (3.0, 1.0))
    simulation = Simulation(Robot([WHEELS, Sightings(fields=("x", "y"), rate=2)]), world=world)
    engine = landmark_engine(
        tmp_path, world, "histogram", set_initial_pose=False, search_area=[-2.0, -3.0, 6.0, 5.0]
    )
    produced = [cycle for cycle in cycles(engine, simulation.messages(3)) if latest(cycle)]
    assert {latest(cycle).status for cycle in produced} == {"searching"}
    *_, last = (message for cycle in produced for message in cycle.messages if message.topic == "~/belief")
    grid = wire.decode(last.encode(), wire.GRID)
    rows, columns = np.nonzero(grid.data.reshape(grid.info.height, grid.info.width) > 10)
    corner = grid.info.origin.position
    places = (np.c_[columns, rows] + 0.5) * grid.info.resolution + (corner.x, corner.y)
    x, y, _ = simulation.truth(wire.stamp_of(grid.header)).planar
    distances = np.array([np.linalg.norm(places - twin, axis=1) for twin in ((x, y), (4 - x, 2 - y))])
    assert distances.min(axis=1).max() < 0.1 and distances.min(axis=0).max() < 0.4
    assert (grid.header.frame_id, grid.data.max()) == ("map", 100)


def test_the_histogram_finds_a_kidnapped_robot_again(tmp_path):
    found, simulation = run(tmp_path, Robot([WHEELS, Sightings(rate=2)], kidnaps={3: 25}), 12, "histogram")
    assert worst_error(found, simulation) > 3
    assert worst_error(since(found, 10), simulation) < 0.2


def test_the_histogram_finds_a_robot_that_starts_outside_the_search_area(tmp_path):
    robot, area = Robot([WHEELS, Sightings(rate=2)]), [6.0, 3.0, 9.0, 6.0]
    found, simulation = run(tmp_path, robot, 8, "histogram", set_initial_pose=False, search_area=area)
    assert found[-1].status == "tracking" and worst_error(since(found, 6), simulation) < 0.2


def test_the_histogram_stays_bounded_and_honest_through_a_long_blind_drive(tmp_path):
    robot = Robot([WHEELS, Sightings(rate=1, outages=[(2, 70)])])
    found, simulation = run(tmp_path, robot, 78, "histogram", max_cells=20_000)
    assert max(len(estimate.belief.density) for estimate in found) < 40_000
    assert nees(found, simulation) < 6
    assert worst_error(since(found, 75), simulation) < 0.2


@pytest.mark.parametrize("starts_known", [True, False])
def test_the_histogram_localizes_with_a_lidar(tmp_path, starts_known):
    simulation = Simulation(Robot([WHEELS, Lidar(rate=2)]))
    save_world(simulation.world, tmp_path / "world")
    values = {"odom0": "odom", "scan_topic": "scan", "map_file": str(tmp_path / "world" / "map.yaml")}
    settings = load(
        EstimatorSettings, values | {"set_initial_pose": starts_known}, variant="histogram"
    ).settings
    found = estimates(build_engine("histogram", settings, "/histogram_node"), simulation, 12)
    assert found[-1].status == "tracking" and worst_error(since(found, 10), simulation) < 0.2


def test_an_empty_search_area_is_refused(tmp_path):
    with pytest.raises(InputError, match="search_area is empty"):
        landmark_engine(tmp_path, hall(), "histogram", search_area=[0.0, 5.0, 3.0, 1.0])
