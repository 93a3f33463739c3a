"""Finding a robot whose pose is unknown or wrong."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from lidar_runs import Run, localizer, merged, pose_message, simulation_with, with_scans
from simulated import at

from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.laser import search
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.simulation import Gps, Lidar, Route, World, box, corridor, hall

# It looks the same after a half turn about (4, 0.5).
TWINS = World(box(-2, -2, 10, 3), Route(box(-1, 0, 9, 1), radius=0.4))


@pytest.mark.parametrize(("kind", "start"), [("pf", 0.0), ("pf", 12.0), ("pf", 25.0), ("histogram", 12.0)])
def test_with_no_initial_pose_it_finds_itself_and_only_then_sends_tf(kind, start):
    run = Run(localizer(kind, placed=False), simulation_with(start=start), 4)
    assert (run.statuses[0], run.statuses[-1]) == ("searching", "tracking")
    assert run.errors[run.statuses == "tracking"].max() < 0.15
    assert {estimate.status.value for topic in ("/tf", "amcl_pose") for estimate, _ in run.sent(topic)} == {
        "tracking"
    }


def test_twin_places_are_both_kept_until_a_pose_is_given():
    simulation = simulation_with(world=TWINS)
    run = Run(
        localizer(placed=False),
        simulation,
        merged(simulation.messages(11), pose_message(simulation.truth(at(10)), 10)),
    )
    assert set(run.statuses[run.times < 10]) == {"searching"}
    statuses = [status for _, status in run.sent("~/status") if status.message == "searching"]
    assert all("initialpose" in status.values[0].value for status in statuses)
    cloud = next(each for each in reversed(run.estimates) if each.stamp < at(10)).belief.density.particles
    x, y, _ = simulation.truth(at(10)).planar
    for place in ((x, y), (8 - x, 1 - y)):
        assert cloud.weights[np.hypot(*(cloud.states[:, :2] - place).T) < 0.3].sum() > 0.01
    assert at(10) <= run.sent("/tf")[0][0].stamp <= at(10.2)


def test_a_twin_is_dropped_when_the_difference_comes_into_view():
    hallway = corridor(24.0)
    world = World(hallway.outline, hallway.route, [box(15, 0.7, 16.5, 1.4), box(21, 0.4, 22, 1.4)])
    run = Run(localizer(placed=False), simulation_with(Lidar(max_range=5.0), world=world, speed=1.0), 19)
    assert set(run.statuses[run.times < 9]) == {"searching"}
    assert run.statuses[-1] == "tracking"
    assert run.errors[run.statuses == "tracking"].max() < 0.3


def test_no_place_along_a_bare_corridor_wins():
    simulation = simulation_with(Lidar(max_range=4.0), world=corridor(), start=20.0, speed=1.0)
    assert set(Run(localizer(placed=False), simulation, 6).statuses) == {"searching"}


def test_with_the_search_off_it_waits_for_a_pose():
    engine, simulation = localizer(placed=False, global_search=False), simulation_with()
    assert set(Run(engine, simulation, 3).statuses) == {"searching"}


@pytest.mark.parametrize("stops", [(), [(0, 100)]], ids=["driving", "standing"])
@pytest.mark.parametrize("kind", ["pf", "histogram"])
def test_a_carried_robot_says_that_it_is_lost_and_finds_itself(kind, stops):
    run = Run(localizer(kind), simulation_with(kidnaps={3: 5}, stops=stops), 7)
    assert 3 <= run.times[run.statuses == "lost"][0] < 4
    assert run.notices("lost", "scan match score")
    assert run.statuses[-1] == "tracking"
    assert run.errors[-1] < 0.1


@pytest.mark.parametrize("start", [16.7, 16.9, 17.1])
def test_a_carry_is_noticed_where_half_of_the_view_stays_the_same(start):
    """It is set down by the opposite wall and turned round, so the outer walls hardly move."""
    simulation = simulation_with(Lidar(rate=5.0, max_range=12.0), start=start, kidnaps={15: 33.9 - start})
    given = pose_message(simulation.truth(), 0)
    run = Run(localizer(placed=False), simulation, merged(simulation.messages(19), given))
    assert run.errors[run.times > 15.5].max() < 0.1


def test_with_recovery_off_a_carried_robot_stays_lost_until_a_pose_is_given():
    simulation = simulation_with(kidnaps={3: 5})
    messages = merged(simulation.messages(9), pose_message(simulation.truth(at(7)), 7))
    run = Run(localizer(recover=False), simulation, messages)
    converged = run.estimates[np.searchsorted(run.times, 3) - 1]
    assert np.sqrt(converged.state.covariance.diagonal()).max() < 0.1
    estimate, status = next(each for each in run.sent("~/status") if each[1].message == "lost")
    assert at(3) <= estimate.stamp < at(3 + 10 / Lidar().rate)
    assert re.search(r"scan match score.*lost_score.*0.6", status.values[0].value)
    quoted = re.findall(r"is (0\.\d+) \(\w+ is (0\.\d+)\)", str([each.reason for each in run.estimates]))
    assert quoted and all(float(score) < float(limit) for score, limit in quoted)
    assert set(run.statuses[(run.times > 5) & (run.times < 7)]) == {"lost"}
    assert set(run.statuses[run.times > 7]) == {"tracking"}


def test_with_every_switch_off_it_never_notices():
    engine = localizer(recover=False, lost_score=0.0, degraded_score=0.0, odometry_lie_probability=0.0)
    run = Run(engine, simulation_with(kidnaps={1: 5}), 4)
    assert set(run.statuses) == {"tracking"}
    assert run.errors[-1] > 3


@pytest.mark.parametrize("placed", [False, True], ids=["searching", "tracking"])
def test_a_map_with_a_rotated_origin_serves_as_well(placed):
    simulation, origin = simulation_with(start=12.0), (2.0, 1.0, 1.5708)
    grid = simulation.world.grid()
    moved = Transform.from_planar(*origin) @ Transform.from_planar(*grid.origin).inverse()

    def last_estimate(grid, shift):
        given = [pose_message(shift @ simulation.truth(), 0)] * placed
        return Run(
            localizer(placed=False), simulation, merged(simulation.messages(6), *given), grid
        ).estimates[-1]

    plain, rotated = last_estimate(grid, IDENTITY), last_estimate(replace(grid, origin=origin), moved)
    assert rotated.status.value == "tracking"
    assert math.dist((moved @ plain.pose).planar, rotated.pose.planar) < 0.05


def test_a_large_map_is_searched_a_slice_at_a_time_while_tf_flows(monkeypatch):
    grid, looked_at = hall().grid(0.1), []
    cells = np.zeros((2000, 2000), np.int8)  # 200 m each way, all free but for the hall in a corner
    cells[: grid.height, : grid.width] = grid.cells
    look = search._look
    monkeypatch.setattr(search, "_look", lambda *given: looked_at.append(len(given[1])) or look(*given))
    run = Run(localizer(), simulation_with(kidnaps={1: 5}), 14, OccupancyGrid(cells, 0.1, grid.origin))
    assert max(looked_at) * 50 < sum(looked_at)
    assert len(looked_at) <= run.engine.monitor.inputs["scan"].used
    assert len(run.sent("/tf")) == len(run.estimates)
    assert run.statuses[-1] == "tracking"
    assert run.errors[-1] < 0.1


@pytest.mark.parametrize("start", [1.0, 6.5])
def test_gps_tells_twin_places_apart(start):
    engine = localizer(placed=False, scan_topic="scan", gps0="fix", datum=[48.0, 11.0, 0.0])
    run = Run(engine, simulation_with(Lidar(), Gps(rate=1.0), world=TWINS, start=start, speed=0.2), 6)
    assert run.statuses[-1] == "tracking"
    assert run.errors[-1] < 0.1
    assert engine.monitor.inputs["fix"].used >= 5


def test_one_blinded_lidar_of_two_degrades_the_status_and_stops_no_search():
    blinded = Lidar(topic="rear", frame="rear", mount=Transform.from_planar(-0.2, 0.0, math.pi))
    simulation = simulation_with(Lidar(), blinded, start=12.0)
    messages = (
        next(with_scans([message], lambda ranges: ranges.fill(0.2))) if message.topic == "/rear" else message
        for message in simulation.messages(6)
    )
    run = Run(localizer(placed=False, scan_topic="scan", extra_scan_topics=["rear"]), simulation, messages)
    assert set(run.statuses[run.times > 4]) == {"degraded"}
    assert run.errors[-1] < 0.1
