import json

import pytest
import yaml
from lidar_runs import Run, localizer, simulation_with

from estimator_nodes.outputs.saved_pose import read_pose


@pytest.fixture
def path(tmp_path):
    """Where a robot that drove 2 m has left its pose."""
    path = tmp_path / "pose.json"
    Run(localizer(pose_file=str(path)), simulation_with(), 4).engine.close()
    return path


def test_a_restarted_node_starts_where_it_was(path):
    run = Run(localizer(pose_file=str(path), global_search=False), simulation_with(start=2.0), 1)
    assert set(run.statuses) == {"tracking"}
    assert run.errors.max() < 0.1
    assert [file.name for file in path.parent.iterdir()] == [path.name]


def test_a_robot_that_was_moved_while_off_finds_itself(path):
    run = Run(localizer(placed=False, pose_file=str(path)), simulation_with(start=20.0), 4)
    assert "lost" in run.statuses
    assert run.errors[-1] < 0.1


def test_the_pose_is_written_while_running_and_not_while_lost(path):
    Run(
        localizer(pose_file=str(path), always_reset_initial_pose=True, recover=False),
        simulation_with(kidnaps={2.1: 12}),
        9,
    )
    assert read_pose(path).pose.mean[0] == pytest.approx(1.0, abs=0.1)


@pytest.mark.parametrize(
    "change", [{"version": 2}, {"x": float("nan")}, {"covariance": [1]}, {"format": "other"}, None]
)
def test_a_file_that_is_no_saved_pose_is_named_and_left_alone(path, change):
    text = json.dumps(json.loads(path.read_text()) | change) if change else "my notes"
    path.write_text(text)
    run = Run(localizer(placed=False, pose_file=str(path)), simulation_with(), 2)
    run.engine.close()
    assert run.statuses[0] == "searching"
    assert run.notices(str(path), "not a saved pose")
    assert path.read_text() == text


def test_a_file_that_cannot_be_written_stops_nothing(path):
    run = Run(localizer(pose_file=str(path / "below a file")), simulation_with(), 1)
    assert run.notices("cannot be written")
    assert set(run.statuses) == {"tracking"}


AMCLS = "timestamp: 12.000000000\nframe_id: map\nx: 1.000000\ny: 0.000000\nz: 0.000000\nyaw: 0.000000\n"


@pytest.fixture
def lyrical(tmp_path):
    """The parameters of Lyrical's AMCL, which has left a pose 1 m along the route."""
    (tmp_path / "pose").write_text(AMCLS)
    return {"initialize_at_saved_pose": True, "saved_pose_filepath": str(tmp_path / "pose")}


def test_amcls_saved_pose_is_started_from_and_kept_in_its_format(lyrical, tmp_path):
    run = Run(localizer(placed=False, global_search=False, **lyrical), simulation_with(start=1.0), 2)
    run.engine.close()
    assert run.errors.max() < 0.1
    saved, amcls = yaml.safe_load((tmp_path / "pose").read_text()), yaml.safe_load(AMCLS)
    assert list(saved) == list(amcls)
    assert saved["x"] == pytest.approx(run.estimates[-1].state.mean[0])


def test_an_initial_pose_wins_over_amcls_saved_one(lyrical):
    assert Run(localizer(**lyrical), simulation_with(), 1).errors.max() < 0.1


@pytest.mark.parametrize("text", ["my notes", AMCLS.replace("1.000000", "nan")])
def test_a_file_that_is_not_amcls_is_named_and_left_alone(lyrical, tmp_path, text):
    (tmp_path / "pose").write_text(text)
    run = Run(localizer(**lyrical), simulation_with(), 1)
    run.engine.close()
    assert run.notices("not a saved pose", "saved_pose_filepath")
    assert (tmp_path / "pose").read_text() == text
