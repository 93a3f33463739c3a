"""No command writes over a file that it reads, and none drops one."""

import shutil
from pathlib import Path

import pytest

from estimator_nodes.core.settings.parameter_files import MergedFiles, ParameterFile
from estimator_nodes.files.maps import write_map
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.tuning.knobs import write_tuned
from estimator_nodes.simulation import Robot, Simulation


def block(key, *lines):
    return f"{key}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def folder(drive_past_landmarks, tmp_path, monkeypatch):
    shutil.copytree(drive_past_landmarks.bag.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    write_map("hall.yaml", Simulation(Robot([])).world.grid())
    shutil.copy("hall.yaml", "hall_old.yaml")
    Path("soft.yaml").symlink_to("robot.yaml")
    Path("hard.yaml").hardlink_to("robot.yaml")
    Path("names.yaml").write_text(block("/**", "landmarks_file: landmarks.csv"))
    Path("run").mkdir()
    Path("run/summary.json").write_text("{}")
    shutil.copy("landmarks.csv", "run/smoothed.csv")
    Path("run/smoothed.tum").hardlink_to("truth.tum")


@pytest.mark.parametrize(
    "command",
    [
        "map bag --map hall_old.yaml --out hall.yaml",
        "map bag -p old_map_file:=hall_old.yaml --out hall.yaml",
        "map bag --params robot.yaml --out soft.yaml",
        "tune bag --params robot.yaml --landmarks landmarks.csv --out hard.yaml",
        "tune bag --params robot.yaml --params names.yaml --out landmarks.csv --duration 4 --jobs 2",
        "check bag --write bag/metadata.yaml",
        "check bag --write bag/bag.mcap",
        "check bag -p landmarks_file:=landmarks.csv --write landmarks.csv",
        "replay bag --params robot.yaml --landmarks landmarks.csv --truth truth.tum --out run",
        "replay bag --params robot.yaml -p landmarks_file:=run/smoothed.csv --no-report --out run",
    ],
)
def test_an_output_that_is_an_input_by_any_name_is_refused(folder, estimator, command):
    before = everything()
    outcome = estimator(*command.split(), "--overwrite")
    assert (outcome.status, "which is an input" in outcome.out + outcome.err) == (1, True)
    assert everything() == before


def test_of_two_parameter_files_both_count_and_the_later_wins(folder, estimator):
    Path("slow.yaml").write_text(block("/**", "frequency: 5.0", "landmarks_file: landmarks.csv", "typo: 1"))
    Path("other.yaml").write_text(block("ukf_node", "frequency: 1.0"))
    files = "--params", "robot.yaml", "--params", "slow.yaml", "--params", "other.yaml"
    outcome = estimator("replay", "bag", *files, "--node", "ekf_node", "--no-report", "--out", "out")
    assert "other.yaml has no effect: it is for ukf_node" in outcome.err
    assert len(Path("out/trajectory.tum").read_text().splitlines()) == 101
    assert "slow.yaml: /**.typo is not a known parameter" in outcome.err


def test_a_tuned_file_means_what_its_sources_did_together(folder):
    Path("a.yaml").write_text(block("/**", "odom0: odom") + block("ekf_node", "frequency: 10.0"))
    Path("b.yaml").write_text(block("/**", "frequency: 5.0"))
    files = MergedFiles.read_all([Path("a.yaml"), Path("b.yaml")])
    write_tuned(Path("tuned.yaml"), files, Setup(files).configure(), {}, "")
    assert ParameterFile.read("tuned.yaml").values_for("/ekf_node") == {"odom0": "odom", "frequency": 5.0}
