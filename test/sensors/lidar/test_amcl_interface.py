"""What a Nav2 system sees of the lidar localizer."""

import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lidar_runs import Run, localizer, map_message, merged, pose_message, simulation_with
from simulated import at, cycles

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.settings.loading import load
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.simulation import World, box, hall, l_shaped_room
from estimator_nodes.simulation.engine import save_world


def calling(engine, messages, time, service, request=None):
    """The messages, with a service called at that time."""
    answer = next(each.answer for each in engine.services if each.name == service)
    for message in messages:
        if answer and message.now >= at(time):
            assert answer(request, at(time)) == {}
            answer = None
        yield message


def estimates_of(engine, simulation, messages):
    everything = cycles(
        engine, (each for part in ([map_message(simulation.world.grid())], messages) for each in part)
    )
    return [estimate for cycle in everything for estimate in cycle.estimates]


def test_a_bare_node_has_amcls_topics_and_services():
    engine = build_engine("pf", EstimatorSettings(), "/amcl")
    assert set(engine.subscriptions) == {"scan", "map", "initialpose", "/tf", "/tf_static"}
    assert engine.subscriptions["map"].latched
    assert not engine.subscriptions["scan"].reliable
    assert engine.publications["amcl_pose"].latched
    assert {"particle_cloud", "/tf"} <= set(engine.publications)
    assert {service.name for service in engine.services} >= {
        "set_initial_pose",
        "reinitialize_global_localization",
        "request_nomotion_update",
    }


def test_nav2s_own_file_loads_with_no_complaint(recordings):
    values = ParameterFile.read(recordings / "nav2_defaults.yaml").values_for("/amcl")
    assert load(EstimatorSettings, values, variant="pf").notices == []


def test_the_file_on_the_docs_page_localizes(tmp_path):
    page = (Path(__file__).resolve().parents[3] / "docs" / "amcl.md").read_text("utf-8")
    (tmp_path / "robot.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0])
    values = ParameterFile.read(tmp_path / "robot.yaml").values_for("/pf_node")
    run = Run(localizer(placed=False, **values | {"pose_file": str(tmp_path / "pose")}), simulation_with(), 3)
    assert "pose_file" in values
    assert run.errors[-1] < 0.1


def test_map_to_odom_is_post_dated_and_leads_to_the_pose():
    run = Run(localizer(transform_tolerance=0.7), simulation_with(), 3)
    estimate, message = run.sent("/tf")[-1]
    (edge,) = message.transforms
    assert (edge.header.frame_id, edge.child_frame_id) == ("map", "odom")
    assert wire.stamp_of(edge.header) == estimate.stamp + 7 * SECOND // 10
    odometry = run.engine.transforms.lookup("odom", "base_link", estimate.stamp)
    assert (wire.transform_of(edge.transform) @ odometry).planar == pytest.approx(estimate.pose.planar)


def test_the_cloud_and_the_pose_follow_each_update_and_the_count_adapts():
    run = Run(localizer(update_min_d=0.45, min_particles=100), simulation_with(), 5)
    clouds = [cloud.particles for _, cloud in run.sent("particle_cloud")]
    assert len(clouds) == len(run.sent("amcl_pose")) == len(run.sent("~/particles")) == 6
    assert sum(particle.weight for particle in clouds[-1]) == pytest.approx(1.0)
    assert 100 <= len(clouds[-1]) < 300


def test_each_scan_of_a_burst_gets_its_own_pose():
    run = Run(localizer(frequency=1.0), simulation_with(), 2)
    assert run.times == pytest.approx(np.arange(11) / 5)


def test_a_robot_with_only_amcls_default_base_frame_works():
    def renamed(message):
        if message.type != wire.TF:
            return message
        edges = wire.decode(message.data, wire.TF).transforms
        names = [(edge.header.frame_id, edge.child_frame_id) for edge in edges]
        names = [[name.replace("base_link", "base_footprint") for name in pair] for pair in names]
        poses = [wire.transform_of(edge.transform) for edge in edges]
        return message._replace(
            data=encode.transforms([(message.now, *n, p) for n, p in zip(names, poses, strict=True)])
        )

    simulation = simulation_with()
    run = Run(localizer(), simulation, map(renamed, simulation.messages(4)))
    assert run.errors[-1] < 0.1
    assert run.sent("/tf")
    assert run.notices("base_footprint stands for it")


def test_the_service_sets_the_pose():
    engine, simulation = localizer(placed=False, global_search=False), simulation_with()
    request = SimpleNamespace(pose=wire.decode(pose_message(simulation.truth(at(1)), 1).data, wire.POSE))
    last = estimates_of(
        engine, simulation, calling(engine, simulation.messages(2), 1, "set_initial_pose", request)
    )[-1]
    assert last.status.value == "tracking"
    assert last.pose.planar == pytest.approx(simulation.truth(last.stamp).planar, abs=0.08)


def test_the_service_starts_a_search_even_with_searches_off():
    engine, simulation = localizer(global_search=False, recover=False), simulation_with(kidnaps={1: 12})
    messages = calling(engine, simulation.messages(5), 2, "reinitialize_global_localization")
    estimates = estimates_of(engine, simulation, messages)
    assert "searching" in {estimate.status.value for estimate in estimates}
    assert estimates[-1].pose.planar == pytest.approx(simulation.truth(estimates[-1].stamp).planar, abs=0.08)


def test_the_service_forces_an_update_without_motion():
    engine, simulation = localizer(), simulation_with(stops=[(0, 9)])
    estimates = estimates_of(
        engine, simulation, calling(engine, simulation.messages(2), 1, "request_nomotion_update")
    )
    assert len({id(estimate.belief.density) for estimate in estimates}) == 2


def test_parameters_change_while_it_runs():
    engine = localizer()
    engine.reconfigure(
        {"min_particles": 50, "max_particles": 50, "update_min_d": 0.01, "tf_broadcast": False}
    )
    run = Run(engine, simulation_with(), 2)
    assert [len(cloud.poses) for _, cloud in run.sent("~/particles")] == [50] * 11
    assert not run.sent("/tf")
    for change in ({"sigma_hit": -1.0}, {"scan_topic": "other"}):
        with pytest.raises(InputError, match=next(iter(change))):
            engine.reconfigure(change)


def test_scans_on_another_clock_are_named_until_it_is_fixed():
    def restamped(message):
        if message.type != wire.SCAN or message.now > at(3):
            return message
        scan = wire.decode(message.data, wire.SCAN)
        scan.header.stamp = replace(scan.header.stamp, sec=100 + (message.now - at(0)) // SECOND)
        return message._replace(data=wire.encode(scan))

    simulation = simulation_with()
    run = Run(localizer(placed=False), simulation, map(restamped, simulation.messages(6)))
    assert run.engine.monitor.inputs["scan"].rejected == {"wrong clock": 16}
    assert run.notices("scan", "stamped 103.0", "1700000003.0", "gap of 1699999900.0", "use_sim_time", "sync")
    assert run.engine.monitor.notices["scan", "wrong clock"].first < at(5)
    assert (run.statuses[-1], run.errors[-1] < 0.1) == ("tracking", True)


def resized(grid, width, height):
    cells, kept = np.full((height, width), -1, np.int8), grid.cells[:height, :width]
    cells[: len(kept), : kept.shape[1]] = kept
    return replace(grid, cells=cells)


@pytest.mark.parametrize("first_map_only", [False, True])
def test_a_new_map_replaces_the_old_unless_only_the_first_counts(first_map_only):
    """The second map has the room 0.2 m further along, which shows whose walls the scans are held against."""
    outline = [(-1.3, -1), (7.7, -1), (7.7, 2.5), (2, 2.5), (2, 7), (-1.3, 7)]
    room = World(outline, l_shaped_room().route, [box(3, 1.9, 3.5, 2.3)])
    first, second = resized(room.grid(0.05), 200, 200), resized(room.grid(0.1), 400, 100)
    second = replace(second, origin=(second.origin[0] + 0.2, *second.origin[1:]))
    simulation = simulation_with(world=room)
    messages = merged(simulation.messages(10), map_message(second, 2))
    run = Run(localizer(first_map_only=first_map_only), simulation, messages, first)
    assert run.errors[-1] == pytest.approx(0.0 if first_map_only else 0.2, abs=0.07)
    if first_map_only:
        assert run.notices("ignored", "first_map_only")
    else:
        assert run.notices("400 x 100 cells at 0.1 m", "pose was kept")


def test_a_robot_is_tracked_on_a_huge_map():
    grid, cells = hall().grid(), np.zeros((4000, 12000), np.int8)
    cells[: grid.height, : grid.width] = grid.cells
    run = Run(localizer(), simulation_with(), 1, replace(grid, cells=cells))
    assert run.notices("12000 x 4000")
    assert run.errors[-1] < 0.1


def test_a_map_file_is_published_once_and_its_grey_cells_are_named(tmp_path):
    save_world(hall(), tmp_path)
    path = tmp_path / "map.yaml"
    path.write_text(path.read_text().replace("0.196", "0.25"))
    run = Run(localizer(map_file=str(path)), simulation_with(), 1)
    ((_, sent),) = run.sent("map")
    assert (sent.info.width, sent.data.min()) == (hall().grid().width, 0)
    assert run.notices("free_thresh", f"{np.count_nonzero(hall().grid().cells < 0)} grey", "0.196")


def test_a_missing_map_is_named():
    engine = localizer()
    list(cycles(engine, simulation_with().messages(4)))
    assert "set map_file" in engine.monitor.notices["scan", "no map"].text


@pytest.mark.parametrize(
    ("cells", "resolution"),
    [
        (np.zeros((0, 0)), 0.05),
        (np.zeros((3, 3)), 0.0),
        (np.zeros((3, 3)), np.nan),
        (np.zeros((1, 40_000)), 0.05),
    ],
)
def test_a_broken_map_leaves_the_old_one_in_use(cells, resolution):
    simulation, broken = simulation_with(), OccupancyGrid(cells.astype(np.int8), resolution)
    run = Run(localizer(), simulation, merged(simulation.messages(1), map_message(broken, 0.5)))
    assert run.engine.monitor.inputs["map"].rejected.total() == 1
    assert run.engine.grid.width == hall().grid().width


@pytest.mark.parametrize("value", [-1, 0, 100])
@pytest.mark.parametrize("resolution", [0.002, 50.0])
def test_a_blank_map_finds_nothing(value, resolution):
    blank = OccupancyGrid(np.full((4, 1), value, np.int8), resolution)
    assert set(Run(localizer(placed=False), simulation_with(), 1, blank).statuses) == {"searching"}


NUMBERS = st.floats(width=32) | st.floats(0, 10, width=32)


@given(
    st.lists(NUMBERS, max_size=40),
    NUMBERS,
    NUMBERS,
    NUMBERS,
    NUMBERS,
    st.sampled_from(["beam", "likelihood_field"]),
)
def test_no_scan_breaks_the_node(ranges, first, step, shortest, longest, model):
    engine = localizer(laser_model_type=model, do_beamskip=True, max_particles=20)
    engine.receive("map", wire.GRID, map_message(SMALL).data, at(0))
    scan = wire.decode(encode.scan(at(0), "base_link", ranges, 0, 0, 0, 0), wire.SCAN)
    scan = replace(scan, angle_min=first, angle_increment=step, range_min=shortest, range_max=longest)
    engine.receive("scan", wire.SCAN, wire.encode(scan), at(0))
    assert all(np.isfinite(estimate.row).all() for estimate in engine.tick(at(2)).estimates)
    record = engine.monitor.inputs["scan"]
    assert record.used + record.rejected.total() == 1


SMALL = hall().grid(0.5)
