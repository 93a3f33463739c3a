import json
import sys

import pytest

from estimator_nodes.offline.cli import main


def run_demo(folder, *arguments):
    with pytest.raises(SystemExit) as ending:
        main(["demo", "--out", str(folder), *arguments])
    assert not ending.value.code
    assert "particle filter" in (folder / "report.html").read_text()
    errors = json.loads((folder / "summary.json").read_text())["errors"]
    return {label: figures["rmse"] for label, figures in errors.items()}


def test_without_ros_the_demo_says_so_and_every_filter_beats_dead_reckoning(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    errors = run_demo(tmp_path / "demo", "--duration", "20")
    assert "rclpy is missing" in capsys.readouterr().out
    page = (tmp_path / "demo" / "report.html").read_text()
    assert "with no covariance" in page
    assert "too sure of itself" not in page
    dead_reckoning = errors.pop("dead reckoning")
    assert len(errors) == 3
    assert max(errors.values()) < dead_reckoning / 2


def test_with_ros_the_demo_runs_its_filters_as_nodes(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", ros.environment["ROS_DOMAIN_ID"])
    errors = run_demo(tmp_path / "demo", "--duration", "8")
    assert len(errors) == 4
    assert "Started." in (tmp_path / "demo" / "pf.log").read_text()
