"""The tutorials' commands work, and give what the pages say. test_launch.py runs their launch files."""

import csv
import json
import math
import runpy
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from pages import ROOT, blocks, run_python, run_shell

from estimator_nodes.offline.cli import main


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_robot_with_amcls_file_finds_itself_before_and_after_it_is_carried(monkeypatch):
    run_shell("tutorials/replace-amcl", monkeypatch.chdir)
    rows = list(csv.DictReader(Path("run/estimates.csv").read_text().splitlines()))
    statuses = [status for status, _ in groupby(row["status"] for row in rows)]
    assert statuses[0] == "searching"
    assert "lost" in statuses[statuses.index("tracking") :]
    assert statuses[-1] == "tracking"
    assert math.dist([float(rows[-1][axis]) for axis in "xy"], np.loadtxt("truth.tum")[-1, 1:3]) < 0.1


def test_the_rover_goes_from_a_bag_to_a_tuned_file(monkeypatch):
    run_shell("tutorials/gps-rover", monkeypatch.chdir)
    for run in ("first", "tuned"):
        summary = json.loads(Path("comparison", run, "summary.json").read_text())
        assert summary["errors"]["rmse"] < 1.0


def test_the_drone_flies_from_the_written_file(monkeypatch):
    run_shell("tutorials/drone", monkeypatch.chdir)
    assert all(f"{name}0: " in Path("drone.yaml").read_text() for name in ("magnetometer", "rangefinder"))
    ours, true = np.loadtxt("first/trajectory.tum"), np.loadtxt("truth.tum")[150:-1]
    ours = ours[np.searchsorted(ours[:, 0], true[:, 0] - 0.005)]
    assert np.abs(ours[:, 1:4] - true[:, 1:4]).max() < 1.0
    assert np.abs(np.sum(ours[:, 4:] * true[:, 4:], axis=1)).min() > math.cos(math.radians(3) / 2)


def test_the_3d_lidar_serves_as_odometry_and_then_finds_itself_on_the_map(monkeypatch):
    run_shell("tutorials/cloud-lidar", monkeypatch.chdir)
    for run, most in (("odometry", 0.2), ("on_map", 0.1)):
        ours, true = np.loadtxt(Path(run, "trajectory.tum"))[-1], np.loadtxt("truth.tum")[-1]
        assert math.dist(ours[1:4], true[1:4]) < most
    assert "Height and tilt" in Path("on_map/report.html").read_text()


def test_a_sample_overwrites_nothing(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["sample", "rover", str(tmp_path)])
    assert "already exists; name a new folder" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_the_four_filters_print_and_draw_what_the_page_shows(capsys):
    variables = run_python("tutorials/four-filters")
    assert capsys.readouterr().out == "".join(blocks("tutorials/four-filters", "text"))
    figure = runpy.run_path(str(ROOT / "tools" / "plot_tutorials.py"))["draw_four_filters"](variables)
    assert len(figure.axes) == 12
