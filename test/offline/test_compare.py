import json

import pytest


def test_every_filter_runs_with_every_file_for_one_table_and_one_report(
    estimator, drive_past_landmarks, tmp_path
):
    recording, out = drive_past_landmarks, tmp_path / "out"
    (tmp_path / "typo.yaml").write_text(recording.params.read_text().replace(": odom", ": odum"))
    choices = "--params", tmp_path / "typo.yaml", "--filter", "ekf", "--filter", "eif", "--jobs", 1
    outcome = estimator(
        "compare", recording.bag, "--out", out, *recording.options, *choices, "--truth", recording.truth
    )
    runs = json.loads((out / "summary.json").read_text())["runs"]
    assert list(runs) == ["robot_ekf", "robot_eif", "typo_ekf", "typo_eif"]
    assert runs["robot_eif"]["filter"] == "eif"
    assert runs["robot_eif"]["errors"]["rmse"] == pytest.approx(runs["robot_ekf"]["errors"]["rmse"], abs=1e-4)
    assert (outcome.status, "did you mean /odom?" in outcome.err) == (1, True)
    assert all(label in outcome.out for label in runs)
    assert [path.parent for path in out.rglob("*.html")] == [out]
    assert "All are about as accurate" in (out / "report.html").read_text()


def test_one_contender_is_no_comparison(estimator, drive_past_landmarks, tmp_path):
    outcome = estimator("compare", drive_past_landmarks.bag, "--out", tmp_path, *drive_past_landmarks.options)
    assert "at least twice" in outcome.err
