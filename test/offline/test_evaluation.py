import json

import numpy as np
import pytest

from estimator_nodes.clock import SECOND
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.offline.evaluation import compare_with_truth
from estimator_nodes.offline.trail import Trail


def trail_of(times, poses, covariance):
    rows = np.zeros((len(times), 12))
    rows[:, [0, 1, 5]], rows[:, 6:] = poses, np.asarray(covariance)[np.triu_indices(3)]
    return Trail(np.asarray(times, float), rows, np.full(len(times), "tracking"))


def truth_of(times, poses):
    x, y, yaw = np.transpose(poses)
    stamps, zero = (np.asarray(times) * SECOND).astype(np.int64), np.zeros(len(x))
    return Trajectory(stamps, np.c_[x, y, zero], np.c_[zero, zero, np.sin(yaw / 2), np.cos(yaw / 2)])


def test_errors_drawn_from_the_claimed_covariance_have_a_nees_of_three():
    covariance = np.array([[4, 1, 0.5], [1, 2, -0.4], [0.5, -0.4, 1]]) * 1e-2
    times, poses = np.arange(5000), np.tile([1.0, 2.0, 3.1], (5000, 1))
    noisy = poses + np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 5000)
    figures = compare_with_truth(trail_of(times, noisy, covariance), truth_of(times, poses)).figures()
    assert figures["nees"] == pytest.approx(3, abs=0.1)
    assert figures["rmse"] == pytest.approx(np.sqrt(0.06), rel=0.03)
    assert figures["within_3_sigma"] == pytest.approx(0.9973, abs=0.002)


def test_the_estimate_is_interpolated_the_short_way_round_and_never_extrapolated():
    trail = trail_of([1, 2], [[0, 0, 3.1], [2, 0, -3.1]], np.eye(3))
    errors = compare_with_truth(trail, truth_of([0, 1.5, 3], [[9, 9, 0], [1, 0, np.pi], [9, 9, 0]]))
    assert errors.planar == pytest.approx(np.zeros((1, 3)), abs=1e-9)


def test_a_truth_without_headings_scores_only_the_position():
    trail = trail_of([1, 2], [[0, 0, 1.5], [0, 2, 1.5]], np.eye(3))
    figures = compare_with_truth(trail, truth_of([1, 2], [[1, 0, 0], [1, 2, 0]])).figures()
    assert (figures["nees"], figures["nees_expected"]) == (pytest.approx(1), 2)
    assert "yaw_rmse" not in figures


def test_the_figures_agree_with_evos(estimator, drive_past_landmarks, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # evo writes its settings there
    files = pytest.importorskip("evo.tools.file_interface")
    from evo.core import metrics, sync

    recording, out = drive_past_landmarks, tmp_path / "out"
    estimator(
        "replay", recording.bag, "--out", out, *recording.options, "--truth", recording.truth, "--no-report"
    )
    ours = json.loads((out / "summary.json").read_text())["errors"]
    pair = sync.associate_trajectories(
        *map(files.read_tum_trajectory_file, (recording.truth, out / "trajectory.tum"))
    )
    positions, angles = (
        metrics.APE(metrics.PoseRelation[name]) for name in ("translation_part", "rotation_angle_rad")
    )
    positions.process_data(pair)
    angles.process_data(pair)
    for name in ("rmse", "mean", "median", "max"):
        assert ours[name] == pytest.approx(positions.get_all_statistics()[name], rel=1e-4)
    assert ours["yaw_rmse"] == pytest.approx(angles.get_all_statistics()["rmse"], rel=1e-4)
