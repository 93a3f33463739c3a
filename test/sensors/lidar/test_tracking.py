"""Following a robot whose pose is known, through what buildings and drivers do to its scans."""

import math

import numpy as np
import pytest
from lidar_runs import WHEELS, Run, localizer, merged, pose_message, simulation_with, with_scans
from simulated import at

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation import (
    Lidar,
    Odometry,
    Route,
    Sightings,
    World,
    box,
    corridor,
    hall,
    l_shaped_room,
)
from estimator_nodes.simulation.engine import save_world


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"laser_model_type": "beam", "max_particles": 300},
        {"laser_model_type": "likelihood_field_prob", "do_beamskip": True},
        {"robot_model_type": "nav2_amcl::OmniMotionModel", "alpha5": 0.2, "resample_interval": 3},
        {"kind": "histogram"},
    ],
    ids=lambda values: "-".join(map(str, values.values())) or "defaults",
)
def test_every_model_corrects_odometry_that_is_ten_percent_long(values):
    simulation = simulation_with(Lidar(outliers=0.05), wheels=Odometry(topic="", rate=10.0, scale=1.1))
    run = Run(localizer(**values), simulation, 15)
    assert run.errors.max() < 0.15
    assert set(run.statuses) == {"tracking"}


def test_an_upside_down_lidar_does_as_well_as_an_upright_one():
    runs = [
        Run(localizer(), simulation_with(Lidar(mount=mount), world=l_shaped_room()), 10)
        for mount in (Transform.from_rpy((0.2, 0, 0), (roll, 0, 0)) for roll in (0, math.pi))
    ]
    upright, inverted = (run.estimates[-1].state.mean for run in runs)
    assert math.dist(upright[:2], inverted[:2]) < 0.05
    assert abs(upright[2] - inverted[2]) < 0.02
    assert [len(run.notices("laser", "upside down")) for run in runs] == [0, 1]


@pytest.mark.parametrize("rear_topic", ["scan", "rear_scan"])
def test_a_second_lidar_sees_what_the_first_cannot(rear_topic):
    """The first looks at a side wall, which says nothing of the way covered."""
    side = Lidar(mount=Transform.from_planar(0, 0, -math.pi / 2), field_of_view=0.5, beams=30)
    rear = Lidar(
        topic=rear_topic, frame="rear", mount=Transform.from_planar(-0.3, 0, math.pi), field_of_view=2
    )
    wheels = Odometry(topic="", rate=10.0, scale=1.1)
    errors = [
        Run(localizer(scan_topic="scan", extra_scan_topics=[rear_topic]), simulation, 12).errors[-1]
        for simulation in (
            simulation_with(*each, world=corridor(), wheels=wheels) for each in ([side], [side, rear])
        )
    ]
    assert errors[1] < 0.12 < 0.3 < errors[0]


def test_beams_that_are_no_readings_never_count_as_hits():
    def spoil(ranges):
        ranges[:60], ranges[90:150], ranges[200:230], ranges[300:330] = np.nan, np.inf, -np.inf, 0.0

    simulation = simulation_with()
    messages = with_scans(simulation.messages(8), spoil)
    run = Run(localizer(), simulation, with_scans(messages, lambda ranges: ranges.fill(np.nan), 4.0, 4.1))
    assert run.errors.max() < 0.1
    assert run.engine.monitor.readouts["beams that do not match the map"] == "0%"
    assert run.notices("scan", "0 of 360 usable")
    assert 4.0 in run.times


@pytest.mark.parametrize("seed", [1, 2])
def test_a_crowd_neither_loses_the_robot_nor_moves_it(seed):
    random = np.random.default_rng(seed)

    def crowd(ranges):
        for person in random.choice(20, 8, replace=False):  # 40% of the beams
            beams = slice(18 * person, 18 * person + 18)
            ranges[beams] = np.minimum(ranges[beams], random.uniform(0.5, 1.5))

    simulation = simulation_with(seed=seed)
    run = Run(localizer(), simulation, with_scans(simulation.messages(22), crowd, since=2))
    assert run.errors.max() < 0.2
    assert "lost" not in run.statuses
    assert not run.notices("places the robot")
    values = {entry.key: entry.value for entry in run.sent("/diagnostics")[-1][1].status[0].values}
    assert 30 <= int(values["beams that do not match the map"].rstrip("%")) <= 45


def test_moved_furniture_does_not_move_the_robot():
    mapped = hall()
    moved = World(
        mapped.outline, mapped.route, [box(1.6, 1.3, 3.6, 3.3), box(5.5, 0.9, 9, 1.4), *mapped.obstacles[2:]]
    )
    run = Run(localizer(), simulation_with(world=moved), 20, grid=mapped.grid())
    assert run.errors.max() < 0.15
    assert "lost" not in run.statuses


def test_a_covered_lidar_is_reported_and_the_pose_outlasts_it():
    simulation, random = simulation_with(), np.random.default_rng(0)

    def cover(ranges):  # with no noise, it would be taken for a frozen driver
        ranges[:] = random.normal(0.3, 0.005, len(ranges))

    run = Run(localizer(), simulation, with_scans(simulation.messages(10), cover, 3, 6))
    assert set(run.statuses[(run.times > 4.5) & (run.times < 6)]) == {"degraded"}
    assert run.statuses[-1] == "tracking"
    assert run.errors.max() < 0.25


@pytest.mark.parametrize("seed", [1, 2])
def test_doubt_grows_along_a_bare_corridor_and_shrinks_at_its_end(seed):
    wheels = Odometry(topic="", rate=5.0, scale=1.02, forward_noise=0.005)
    simulation = simulation_with(Lidar(max_range=8.0), world=corridor(), wheels=wheels, speed=1.0, seed=seed)
    run = Run(localizer(frequency=5.0), simulation, 55)
    truth = np.array([simulation.truth(estimate.stamp).planar for estimate in run.estimates])
    along, across, _ = (np.array([estimate.state.mean for estimate in run.estimates]) - truth).T
    sigmas = np.sqrt([estimate.state.covariance[0, 0] for estimate in run.estimates])
    is_bare = (truth[:, 0] > 7) & (truth[:, 0] < 49)
    assert abs(across).max() < 0.1
    assert abs(np.diff(along[is_bare])).max() < 0.5
    assert (abs(along) < 3 * sigmas)[is_bare].all()
    assert sigmas[-1] < 0.1 < 0.3 < sigmas[is_bare][-1]
    assert abs(along[-1]) < 0.1
    assert "lost" not in run.statuses


def _lying(messages, factor, since, until):
    """Odometry whose steps along x are multiplied for a while."""
    offset, last = 0.0, 0.0
    for message in messages:
        if message.topic != "/tf":
            yield message
            continue
        x, y, yaw = wire.transform_of(wire.decode(message.data, wire.TF).transforms[0].transform).planar
        offset, last = offset + (factor - 1) * (x - last) * (at(since) < message.now <= at(until)), x
        edge = message.now, "odom", "base_link", Transform.from_planar(x + offset, y, yaw)
        yield message._replace(data=encode.transforms([edge]))


@pytest.mark.parametrize("factor", [-1.0, 0.0, 3.0], ids=["wrong way", "stuck encoders", "spinning wheels"])
def test_odometry_that_lies_is_survived(factor):
    simulation = simulation_with()
    run = Run(localizer(), simulation, _lying(simulation.messages(12), factor, 3, 8))
    assert run.errors.max() < 0.45
    assert run.errors[-1] < 0.08
    assert "lost" not in run.statuses


RING = World(
    box(-1.25, -1.25, 31.25, 21.25), Route(box(0, 0, 30, 20), radius=0.5), [box(1.25, 1.25, 28.75, 18.75)]
)


def round_the_ring(duration, *lie):
    simulation = simulation_with(Lidar(max_range=4.0), world=RING, speed=1.5)
    messages = _lying(simulation.messages(duration), *lie)
    return Run(
        localizer(placed=False), simulation, merged(messages, pose_message(simulation.truth(at(0)), 0))
    )


def test_odometry_that_froze_in_a_bare_corridor_is_found_out_at_the_corner():
    run = round_the_ring(30, 0.0, 9, 14)
    assert run.errors.max() > 7
    assert ((run.errors < 0.5) | (run.statuses == "lost"))[run.times > 24].all()


@pytest.mark.parametrize("factor", [1.1, 0.9], ids=["overstated", "understated"])
def test_a_slide_along_a_bare_corridor_is_allowed_for_and_the_first_corner_mends_it(factor):
    run = round_the_ring(24, factor, 3, 17)
    sigmas = np.sqrt([estimate.state.covariance[:2, :2].trace() for estimate in run.estimates])
    assert run.errors.max() > 1.5
    assert (run.errors < 3 * sigmas)[run.times < 16].all()
    assert run.errors[run.times > 21].max() < 0.2
    assert run.statuses[-1] == "tracking"


def test_a_rough_initial_pose_is_put_right_while_standing_still():
    simulation = simulation_with(stops=[(0, 100)])
    messages = merged(
        simulation.messages(3), pose_message(Transform.from_planar(0.6, -0.4, 0.3), 0.0, sigma=0.05)
    )
    run = Run(localizer(placed=False), simulation, messages)
    assert run.errors[-1] < 0.06
    assert run.statuses[-1] == "tracking"


def test_a_parked_robot_does_not_grow_sure_by_looking_again():
    run = Run(localizer(), simulation_with(stops=[(0, 100)]), 10)
    assert len(run.sent("amcl_pose")) == 1
    assert run.engine.monitor.inputs["scan"].used == 51


def test_landmarks_weigh_the_same_particles(tmp_path):
    bare = corridor()
    world = World(bare.outline, bare.route, landmarks={n: (5.0 * n, 1.2) for n in range(1, 9)})
    save_world(world, tmp_path)
    wheels = Odometry(topic="", rate=10.0, scale=1.05)
    simulation = simulation_with(
        Lidar(max_range=4), Sightings(fields=("range", "id")), world=world, wheels=wheels, speed=1.0
    )
    both = {
        "scan_topic": "scan",
        "landmarks0": "landmarks",
        "landmarks_file": str(tmp_path / "landmarks.csv"),
    }
    assert (
        Run(localizer(**both), simulation, 18).errors[-1]
        < 0.15
        < 0.4
        < Run(localizer(), simulation, 18).errors[-1]
    )


def test_late_scans_and_threads_change_nothing():
    def last_state(delay, threads):
        engine = localizer(threads=threads, min_particles=20_000, max_particles=20_000, max_beams=10)
        simulation = simulation_with(Lidar(delay=delay, outages=[(1.5, 9)]), wheels=WHEELS)
        return Run(engine, simulation, 2).estimates[-1].state

    prompt, late, threaded = last_state(0.0, 1), last_state(0.35, 1), last_state(0.0, 2)
    for other in (late, threaded):
        np.testing.assert_array_equal(other.mean, prompt.mean)
        np.testing.assert_array_equal(other.covariance, prompt.covariance)
