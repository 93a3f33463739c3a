"""A map that is partly wrong must neither pull the pose nor make it jump, and the user is told of it."""

from dataclasses import replace

import numpy as np
import pytest
from lidar_runs import Run, in_a_crowd, localizer, map_message, merged, pose_message, simulation_with

from estimator_nodes.models.grid import UNKNOWN
from estimator_nodes.models.laser.changes import APPEARED, GONE
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation import Lidar, Odometry, Route, World, box, hall

DRIFTING = Odometry(topic="", rate=10.0, scale=1.05)
WALLS, LAP = box(-1.5, -1.5, 14.5, 8.5), Route(box(-0.5, 0, 13.5, 7), radius=0.5)
FURNITURE = [box(1.5, 1.5, 2.5, 3.5), box(6.5, 2, 8.5, 3), box(10.5, 1.5, 11.5, 4.5), box(4.5, 4.5, 5.5, 5.5)]
ROOM = World(WALLS, LAP, FURNITURE)
RACKS = [box(2 + 3 * i, 1.2 + 4 * j, 4.7 + 3 * i, 2.8 + 4 * j) for i in range(6) for j in range(-2, 3)]
WAREHOUSE = World(box(-2, -10, 24, 14), Route(box(-1, 0, 22, 4)), RACKS)
CRATES = [box(-0.5, -1.9, 1.5, -1.1), box(12.1, 2, 12.9, 4), box(0, 7.1, 2, 7.9)]
CHANGED = "share of the map that has changed"


def rearranged(seed):
    shifts = np.random.default_rng(seed).uniform(-0.8, 0.8, (len(FURNITURE), 2))
    pieces = [np.add(piece, shift).tolist() for piece, shift in zip(FURNITURE, shifts, strict=True)]
    return World(WALLS, LAP, [*pieces, box(3, -1.5, 7, -0.9), box(14, 1, 14.5, 5)])


@pytest.mark.parametrize("seed", range(3))
def test_the_pose_holds_when_all_the_furniture_has_moved(seed):
    simulation = simulation_with(world=rearranged(seed), seed=seed, wheels=DRIFTING, speed=1.0)
    run = Run(localizer(), simulation, 30, ROOM.grid())
    assert run.errors.max() < 0.2
    assert "lost" not in run.statuses
    assert run.notices("The map is out of date")


@pytest.mark.parametrize("start", [0.0, 15.0, 17.5, 20.0])
def test_with_no_pose_it_is_found_among_moved_furniture_by_fitting_best(start):
    shifts = [(-0.6, -0.8), (1.0, -0.5), (1.2, -0.3), (0.0, 1.2)]
    moved = [np.add(piece, shift).tolist() for piece, shift in zip(hall().obstacles, shifts, strict=True)]
    world = replace(hall(), obstacles=moved + CRATES)
    simulation = simulation_with(Lidar(rate=5.0, max_range=12.0), world=world, start=start)
    run = Run(localizer(placed=False), simulation, 12, hall().grid())
    assert run.statuses[-1] != "searching"
    assert run.errors[run.statuses != "searching"].max() < 0.1


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_a_robot_that_is_carried_in_a_rearranged_hall_is_soon_found(seed):
    random = np.random.default_rng(seed)
    moved = [np.add(piece, random.uniform(-1, 1, 2)).tolist() for piece in hall().obstacles]
    world, kidnaps = replace(hall(), obstacles=moved + CRATES), {5: random.uniform(5, 28)}
    simulation = simulation_with(Lidar(max_range=12.0), world=world, seed=seed, speed=0.7, kidnaps=kidnaps)
    run = Run(localizer(), simulation, 10, hall().grid())
    assert run.errors[run.statuses == "tracking"].max() < 0.2
    assert run.errors[-1] < 0.1


def test_a_room_that_now_looks_like_its_map_turned_round_does_not_turn_the_robot():
    turned = World(WALLS, LAP, [np.subtract((13, 7), piece).tolist() for piece in FURNITURE])
    run = Run(localizer(), simulation_with(world=turned, speed=1.0), 30, ROOM.grid())
    assert run.errors.max() < 0.1


def test_the_changes_are_shown_where_they_are():
    now = World(WALLS, LAP, [*FURNITURE[1:], box(3.5, 1.5, 4.5, 2.5)])
    run = Run(localizer(), simulation_with(world=now, speed=1.0), 13, ROOM.grid())
    _, message = run.sent("~/changes")[-1]
    rows, columns = np.indices((message.info.height, message.info.width)).reshape(2, -1)
    x = message.info.origin.position.x + (columns + 0.5) * message.info.resolution
    y = message.info.origin.position.y + (rows + 0.5) * message.info.resolution
    for value, (left, right, top) in {APPEARED: (3.5, 4.5, 2.5), GONE: (1.5, 2.5, 3.5)}.items():
        shown = message.data == value
        assert shown.sum() > 20
        assert (left - 0.1 < x[shown].min()) & (x[shown].max() < right + 0.1) & (y[shown].max() < top + 0.1)
    values = {entry.key: entry.value for entry in run.sent("~/status")[-1][1].values}
    assert 5 <= int(values[CHANGED].rstrip("%")) <= 25


def test_a_true_map_is_not_called_old_for_a_crowd():
    simulation = simulation_with(speed=1.0)
    run = Run(localizer(), simulation, in_a_crowd(simulation.messages(25), 6, seed=0))
    assert int(run.engine.monitor.readouts[CHANGED].rstrip("%")) < 10
    assert not run.notices("The map is out of date")


def test_beyond_the_edge_of_the_map_doubt_grows_and_it_settles_on_return():
    grid = hall().grid()
    cells = grid.cells.copy()
    cells[:, grid.cells_at((2.0, 0.0))[0] :] = UNKNOWN
    simulation = simulation_with(Lidar(max_range=5.0), wheels=DRIFTING, speed=1.0)
    run = Run(localizer(), simulation, 32, replace(grid, cells=cells))
    sigmas = np.sqrt([np.trace(estimate.state.covariance[:2, :2]) for estimate in run.estimates])
    assert run.errors.max() < 0.3
    assert sigmas.max() > 2 * sigmas[-1]
    assert (run.errors < 3 * sigmas).all()
    assert set(run.statuses[(run.times > 10) & (run.times < 17)]) == {"degraded"}
    assert any("off the map" in status.values[0].value for _, status in run.sent("~/status"))
    assert (run.statuses[-1], run.errors[-1] < 0.05) == ("tracking", True)


@pytest.mark.parametrize("seed", range(2))
def test_a_crowd_in_a_warehouse_whose_racks_have_gone_moves_the_robot_to_no_other_aisle(seed):
    kept = np.random.default_rng(seed).random(len(RACKS)) > 0.3
    now = replace(WAREHOUSE, obstacles=[rack for rack, is_kept in zip(RACKS, kept, strict=True) if is_kept])
    simulation = simulation_with(world=now, seed=seed, speed=1.0)
    run = Run(localizer(), simulation, in_a_crowd(simulation.messages(25), 14, seed), WAREHOUSE.grid())
    assert run.errors.max() < 0.2


def test_a_robot_that_is_carried_to_one_of_many_like_aisles_does_not_guess():
    simulation = simulation_with(Lidar(max_range=4.0), world=WAREHOUSE, kidnaps={1: 33}, speed=0.3)
    run = Run(localizer(), simulation, 8)
    assert "tracking" not in run.statuses[run.times > 1.5]
    assert not run.notices("places the robot")


@pytest.mark.parametrize("stops", [(), [(0, 100)]], ids=["driving", "standing"])
@pytest.mark.parametrize("wrong", [(9.0, 3.5, 3.0), (0.0, 6.0, 1.0)])
def test_a_wrong_initial_pose_is_put_right(wrong, stops):
    simulation = simulation_with(stops=stops)
    messages = merged(simulation.messages(6), pose_message(Transform.from_planar(*wrong), 0.0))
    run = Run(localizer(placed=False), simulation, messages)
    assert run.errors[run.statuses == "tracking"].max() < 0.1
    assert "lost" in run.statuses
    assert run.statuses[-1] == "tracking"


def test_a_robot_that_is_lost_stays_so_when_its_guess_leaves_the_map():
    grid = hall().grid()
    cells = grid.cells.copy()
    cells[:, grid.cells_at((3.5, 0.0))[0] :] = UNKNOWN
    simulation = simulation_with(Lidar(max_range=4.0), kidnaps={1: 7}, speed=1.0)
    run = Run(localizer(recover=False), simulation, 11, replace(grid, cells=cells))
    assert "lost" in run.statuses
    assert set(run.statuses[np.argmax(run.statuses == "lost") :]) == {"lost"}


def test_on_a_new_map_the_pose_has_to_earn_its_trust_again():
    simulation, grid = simulation_with(speed=1.0, stops=[(16, 100)]), hall().grid()
    shifted = replace(grid, origin=(grid.origin[0] + 3.0, grid.origin[1] + 2.0, 0.0))
    run = Run(localizer(), simulation, merged(simulation.messages(19), map_message(shifted, 17)))
    assert run.statuses[-1] == "tracking"
    assert run.errors[-1] == pytest.approx(np.hypot(3.0, 2.0), abs=0.1)
