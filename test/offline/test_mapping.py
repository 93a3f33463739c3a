"""`estimator map`, and the engine that it shares with mapping_node."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from lidar_runs import Run, as_clouds, localizer, merged, simulation_with, swept
from scipy import ndimage
from simulated import at, cycles

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.errors import InputError
from estimator_nodes.files.maps import read_map, write_map
from estimator_nodes.models.grid import FREE, OCCUPIED, UNKNOWN
from estimator_nodes.models.laser.mapping import GrowingMap, InverseModel, MapTooLarge
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.offline.cli import main
from estimator_nodes.sensors.lidar.mapping.engine import MappingEngine
from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings
from estimator_nodes.simulation import Lidar, Odometry, box

EXACT = Odometry(
    topic="", rate=10.0, delay=0.3, forward_noise=0, sideways_noise=0, drift_noise=0, turn_noise=0
)
SURVEY = simulation_with(Lidar(rate=2.0), wheels=EXACT, speed=2.0)
OUTDATED = replace(SURVEY.world, obstacles=[box(1.6, 1.3, 3.6, 3.3), *SURVEY.world.obstacles[1:]])


def beam(length):
    return Scan.from_ranges([length], 0.0, 0.0, (0.1, 10.0), IDENTITY)


def cells_along(built, *xs):
    grid = built.grid()
    columns, rows = grid.cells_at([(x, 0.05) for x in xs]).T
    return grid.cells[rows, columns].tolist()


def test_a_beam_clears_its_way_and_marks_its_end_and_the_map_can_change_its_mind():
    built = GrowingMap(0.1, InverseModel(), 10**6, 10**4)
    for _ in range(100):
        built.add(beam(2.0), (0.05, 0.05, 0.0))
    assert cells_along(built, 1.05, 2.05, 2.25) == [FREE, OCCUPIED, UNKNOWN]
    built.add(beam(2.0), (-50.0, -50.0, 0.0))  # growing moves no cell
    for _ in range(20):
        built.add(beam(3.0), (0.05, 0.05, 0.0))
    assert cells_along(built, 1.05, 2.05, 3.05) == [FREE, FREE, OCCUPIED]
    with pytest.raises(MapTooLarge):
        built.add(beam(2.0), (1e3, 1e3, 0.0))


@pytest.mark.parametrize(("clear_range", "expected"), [(0.0, UNKNOWN), (2.0, FREE)])
def test_a_beam_with_no_return_clears_only_if_asked(clear_range, expected):
    built = GrowingMap(0.1, InverseModel(clear_range=clear_range), 10**6, 10**4)
    built.add(Scan.from_ranges([np.inf, 5.0], 0.0, 0.8, (0.1, 10.0), IDENTITY), (0.05, 0.05, 0.0))
    assert cells_along(built, 1.5, 2.5) == [expected, UNKNOWN]


def test_the_engine_waits_for_tf_and_publishes_and_saves_the_true_walls(tmp_path):
    settings = MappingSettings(map_frame="odom", map_file=str(tmp_path / "hall.yaml"))
    engine = MappingEngine(settings, "/mapping_node")
    assert not engine.services[0].answer(None, at(0))["success"]
    sent = [message for cycle in cycles(engine, SURVEY.messages(18)) for message in cycle.messages]
    assert 8 <= len(sent) <= 10
    assert engine.services[0].answer(None, at(18))["success"]
    engine.close()
    built, true = read_map(settings.map_file, print), SURVEY.world.grid()
    np.testing.assert_array_equal(wire.decode(sent[-1].encode(), wire.GRID).data, built.cells.ravel())
    assert cells_off_the_walls(built).max() < 1.5
    assert np.count_nonzero(built.cells == FREE) == pytest.approx(
        np.count_nonzero(true.cells == FREE), rel=0.06
    )
    with pytest.raises(InputError, match="already exists"):
        MappingEngine(settings, "/mapping_node")


def cells_off_the_walls(built):
    """How far each occupied cell is from a true wall."""
    true = SURVEY.world.grid()
    cells = true.cells_at(built.centres_of(np.argwhere(built.cells == OCCUPIED)[:, ::-1]) + 1e-3)
    columns, rows = cells.clip(0, (true.width - 1, true.height - 1)).T
    return ndimage.distance_transform_edt(true.cells != OCCUPIED)[rows, columns]


def mapped(messages):
    engine = MappingEngine(MappingSettings(map_frame="odom"), "/mapping_node")
    assert any(cycle.messages for cycle in list(cycles(engine, messages)))
    return engine.grid()


@pytest.mark.parametrize("way", [1, -1], ids=["as listed", "reversed"])
def test_each_beam_is_mapped_at_its_own_time(way, monkeypatch):
    lidar = Lidar(max_range=30.0)
    simulation = simulation_with(lidar, wheels=replace(EXACT, rate=50.0), speed=1.5)
    messages = merged(swept(simulation.messages(12), simulation, lidar, (np.arange(360) / 360)[::way]))
    strays = np.sum(cells_off_the_walls(mapped(messages)) > 1.5)
    monkeypatch.setattr(Scan, "straightened", lambda scan, travel: scan)
    assert strays < np.sum(cells_off_the_walls(mapped(messages)) > 1.5) / 4


def test_point_clouds_are_mapped_without_their_floor_and_ceiling():
    assert cells_off_the_walls(mapped(as_clouds(SURVEY.messages(8)))).max() < 1.5


def test_scans_with_no_pose_are_named():
    engine = MappingEngine(MappingSettings(), "/mapping_node")
    assert not any(cycle.messages for cycle in cycles(engine, SURVEY.messages(3)))
    assert "map -> base_link" in engine.monitor.notices["scan", "no pose"].text


@pytest.fixture
def survey(tmp_path, monkeypatch):
    """A bag with map -> base_link on TF, and the same poses in a file."""
    monkeypatch.chdir(tmp_path)
    with BagWriter(tmp_path / "my_bag") as bag:
        bag.write(at(0), "/tf_static", wire.TF, encode.transforms([(at(0), "map", "odom", IDENTITY)]))
        for message in SURVEY.messages(18):
            bag.write(*message)
    poses = [(stamp / 1e9, SURVEY.truth(stamp)) for stamp in map(at, np.arange(-0.03, 18, 0.1))]
    np.savetxt("poses.tum", [(time, *pose.translation, *pose.rotation) for time, pose in poses], "%.6f")


def test_the_commands_on_the_docs_page_make_maps_that_localize(survey):
    page = (Path(__file__).resolve().parents[2] / "docs" / "mapping.md").read_text("utf-8")
    commands = re.findall(r"^estimator (map .*)$", page, re.MULTILINE)
    assert len(commands) == 3
    write_map("old.yaml", OUTDATED.grid())
    for words in map(shlex.split, commands):
        with pytest.raises(SystemExit) as end:
            main([*words, "--overwrite"])
        assert end.value.code == 0
        run = Run(
            localizer(placed=False, map_file=words[words.index("--out") + 1]), simulation_with(start=9.0), 3
        )
        assert (run.statuses[-1], run.errors[-1] < 0.1) == ("tracking", True)


@pytest.mark.parametrize("options", ["--initial-pose 0 0 0", "--poses poses.tum"])
def test_a_refreshed_map_has_the_changes_and_the_missing_wing_and_keeps_its_frame(survey, estimator, options):
    old = OUTDATED.grid()
    write_map("old.yaml", replace(old, cells=old.cells[:, :-60]))
    before = Path("old.pgm").read_bytes()
    assert (
        "had changed"
        in estimator("map", "my_bag", "--map", "old.yaml", "--out", "new.yaml", *options.split()).out
    )
    new = read_map("new.yaml", print)
    assert new.origin == pytest.approx(old.origin)
    assert np.mean(cells_off_the_walls(new) < 2.5) > 0.9  # old walls that are now inside the box stay
    assert [new.value_at(point) for point in ((3.6, 2.0), (12.0, 2.0))] == [FREE, FREE]
    assert new.value_at((2.0, 4.0)) == new.value_at((13.0, 2.0)) == OCCUPIED
    assert estimator("map", "my_bag", "--map", "old.yaml", "--out", "old.yaml", "--overwrite").status
    assert Path("old.pgm").read_bytes() == before


def test_the_map_of_another_building_is_not_refreshed(survey, estimator):
    grid = SURVEY.world.grid()
    cells = np.full_like(grid.cells, FREE)
    cells[7::25, 7::25] = cells[::90] = OCCUPIED
    write_map("other.yaml", replace(grid, cells=cells))
    outcome = estimator(
        "map", "my_bag", "--map", "other.yaml", "--initial-pose", 0, 0, 0, "--out", "new.yaml"
    )
    assert (outcome.status, "is the wrong one" in outcome.err) == (1, True)
    assert not list(Path().glob("new.*"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--out a.yaml -p map_frame:=world", "give --poses"),
        ("--out a.yaml -p base_link_frame:=body", "laser to body"),
        ("--out a.yaml -p scan_topic:=lidar", "did you mean /scan"),
        ("--out a.yaml --poses elsewhere.tum", "same clock"),
        ("--out a.yaml --resolution 0", "resolution"),
        ("--out a.yaml --map old.yaml --resolution 0.1", "keeps its cells"),
        ("--out a.yaml --initial-pose 0 0 0", "--map"),
        ("--out a.pgm", "end it in .yaml"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(survey, capsys, options, words):
    Path("elsewhere.tum").write_text("1 0 0 0 0 0 0 1\n")
    with pytest.raises(SystemExit):
        main(["map", "my_bag", "--duration", "3", *options.split()])
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not list(Path().glob("a.*"))


def test_a_map_of_a_real_run_serves_to_localize_on_it(recordings, tmp_path):
    run, out = recordings / "intel", tmp_path / "out"
    bag = [run / "bag", "--duration", "200"]
    for words in (
        ["map", *bag, "--poses", run / "truth.tum", "--out", tmp_path / "built.yaml"],
        ["replay", *bag, "--filter", "pf", "--map", tmp_path / "built.yaml", "--out", out, "--no-report"],
    ):
        with pytest.raises(SystemExit) as end:
            main(list(map(str, words)))
        assert end.value.code == 0
    truth, found = np.loadtxt(run / "truth.tum"), np.loadtxt(out / "trajectory.tum")
    truth = truth[(truth[:, 0] > found[0, 0] + 60) & (truth[:, 0] < found[-1, 0])]
    errors = [np.interp(truth[:, 0], found[:, 0], found[:, axis]) - truth[:, axis] for axis in (1, 2)]
    assert np.sqrt(np.mean(np.hypot(*errors) ** 2)) < 0.08
