import base64
import json
import math
import os
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.survey.streams import Remark
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.offline.bags import Bag, BagWriter
from estimator_nodes.offline.replay.results import Recorder
from estimator_nodes.offline.report import Run, write_report
from estimator_nodes.offline.report.path_plot import draw_paths
from estimator_nodes.offline.report.style import broken, extremes
from estimator_nodes.offline.report.time_plots import draw_status
from estimator_nodes.offline.report.verdict import judge
from estimator_nodes.offline.summary import InputSummary, Stretch, Summary
from estimator_nodes.offline.trail import Trail
from estimator_nodes.simulation import START, hall

MARKUP = "<script>document.title='x'</script><b>$\\frac{&\x00"


def circling(seconds=60, claimed=0.05, statuses=None):
    """A run at 30 Hz whose errors are 0.05 on each axis."""
    times = np.arange(30 * seconds) / 30
    x, y, yaw, zero = 5 * np.cos(times / 9), 3 * np.sin(times / 9), times / 9, 0 * times
    rows = np.zeros((len(times), 12))
    rows[:, [0, 1, 5]] = np.c_[x, y, yaw] + np.random.default_rng(0).normal(0, 0.05, (len(times), 3))
    rows[:, [6, 9, 11]] = claimed**2
    status = np.repeat(statuses or ["tracking"], len(times) // len(statuses or [1]))
    quaternions = np.c_[zero, zero, np.sin(yaw / 2), np.cos(yaw / 2)]
    truth = Trajectory((times * SECOND).round().astype(np.int64), np.c_[x, y, zero], quaternions)
    return Run("ekf", Trail(times, rows, status), truth)


@pytest.fixture(scope="module")
def report_of_an_hour(tmp_path_factory):
    run, random = circling(3600), np.random.default_rng(1)
    times, ones = run.trail.times, np.ones(len(run.trail))
    distances = np.abs(random.normal(0, 1.5, len(times)))
    run.innovations = dict.fromkeys((MARKUP, "imu", "odom"), np.c_[times, distances, ones, distances < 4])
    run.calibrations = {"gyro_bias": np.c_[times, np.exp(-times / 500), 0.1 * ones]}
    run.summary = Summary(
        inputs={MARKUP: InputSummary(9, 5, {MARKUP: 4})}, warnings=[Remark("warning", MARKUP, 2)]
    )
    run.grid, run.landmarks = hall().grid(), hall().landmark_map()
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(path, MARKUP, [run])
    return path


def pictures_in(page):
    return [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)', page)]


def test_an_hours_report_is_small_and_holds_every_plot(report_of_an_hour):
    page = report_of_an_hour.read_text()
    assert len(page) < 2_000_000
    assert len(pictures_in(page)) == 5
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert any("<script>" in "".join(picture.itertext()) for picture in pictures_in(page))


def test_a_browser_draws_every_plot_and_shows_the_bags_text_as_text(report_of_an_hour, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    # The report allows no script, so a page around it does the looking.
    (tmp_path / "probe.html").write_text(f"""<iframe src="{report_of_an_hour.as_uri()}" width="400" onload="
        const page = this.contentDocument, root = page.documentElement;
        document.body.textContent = [
            'drawn ' + [...page.images].filter(each => each.naturalWidth > 500).length,
            'injected ' + page.querySelectorAll('script, b').length,
            'shown ' + page.querySelector('h1').innerText.startsWith('<script>'),
            'fits ' + (root.scrollWidth <= root.clientWidth),
            page.querySelector('section').className].join()"></iframe>""")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    done = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert "drawn 5,injected 0,shown true,fits true,verdict mixed" in done.stdout


@pytest.mark.parametrize(
    ("run", "tone", "words"),
    [
        (circling(), "good", "Tracking throughout, 0.070 m from the truth, with an honest covariance"),
        (circling(claimed=0.005), "bad", "too sure of itself"),
        (circling(claimed=0.5), "mixed", "too unsure of itself"),
        (circling(statuses=["searching", "tracking"]), "good", "Tracking after 30 s"),
        (circling(statuses=["tracking", "lost", "tracking", "tracking"]), "mixed", "for 75.0% of the run"),
        (circling(statuses=["tracking", "lost"]), "bad", "Lost at the end"),
        (circling(statuses=["searching"]), "bad", "Never tracking"),
        (replace(circling(), truth=None), "good", "no truth"),
        (Run("ekf", Trail.of([])), "bad", "No estimate"),
    ],
)
def test_the_verdict_says_how_it_went(run, tone, words):
    verdict = judge(run)
    assert verdict.tone == tone
    assert words in verdict.headline


def test_one_estimate_or_none_still_gives_a_report(tmp_path):
    single = Run("single", Trail(np.zeros(1), np.zeros((1, 12)), np.array(["searching"])))
    write_report(tmp_path / "report.html", "short", [single, Run("none", Trail.of([]))])
    assert "none: No estimate came out." in (tmp_path / "report.html").read_text()


def test_thinning_hides_no_spike():
    values = np.zeros(100_000)
    values[[12_345, 67_891]] = 9, -9
    assert {12_345, 67_891} <= set(extremes(values))
    assert len(extremes(values)) < 1500


def test_no_line_is_drawn_across_a_gap_in_time():
    times = np.r_[0:10, 30:40].astype(float)
    assert broken(times, times, np.array([0, 9, 12, 19])) == pytest.approx(
        [0, 9, np.nan, 32, 39], nan_ok=True
    )


def test_ellipses_lie_under_the_path_and_do_not_pile_up():
    (axes,) = draw_paths([circling(600, claimed=0.3)]).axes
    assert max(each.zorder for each in axes.patches) < min(each.zorder for each in axes.lines)
    assert len(axes.patches) > 5
    assert all(math.dist(a.center, b.center) > 1.8 for a, b in combinations(axes.patches, 2))


def test_the_summary_and_the_lanes_show_which_sensor_was_doubted_when():
    recorder, doubts = Recorder(Monitor(), False), {"/imu0 (vyaw)": (2, 5), "/imu1 (vyaw)": (4, 8)}
    for second in range(10):
        doubted = tuple(name for name, (start, end) in doubts.items() if start <= second < end)
        recorder.add(Estimate((100 + second) * SECOND, Status.TRACKING, *[None] * 5, doubted))
    assert recorder.doubted.all == [Stretch("doubted", name, *times) for name, times in doubts.items()]

    run = replace(circling(10), summary=Summary(doubted=recorder.doubted.all))
    (axes,) = draw_status(run).axes
    bars = [bar.get_paths()[0].get_extents().intervalx for bar in axes.collections]
    assert [text.get_text().strip() for text in axes.texts] == ["", *doubts]
    assert np.array(bars) == pytest.approx(np.array([(0, 10), *doubts.values()]), abs=0.05)
    assert "/imu1 (vyaw) was doubted for 4.0 s, first at 4.0 s." in str(judge(run).findings)


def test_each_lapse_has_its_reason_in_the_summary_on_the_screen_and_in_the_report(
    drive_past_landmarks, estimator, tmp_path
):
    with Bag(drive_past_landmarks.bag) as bag, BagWriter(tmp_path / "bag") as writer:
        writer.write_all(
            each
            for each in bag.messages()
            if each[1] != "/odom" or not 4 < (each[0] - START) / SECOND % 10 < 7
        )
    outcome = estimator("replay", tmp_path / "bag", *drive_past_landmarks.options, "--out", tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    lapses = summary["lapses"]
    assert [round(each["end"]) for each in lapses] == [7, 17]
    trail = Trail.read(tmp_path / "out/estimates.csv")
    degraded = np.diff(trail.times)[trail.statuses[:-1] == "degraded"].sum()
    assert sum(each["end"] - each["start"] for each in lapses) == pytest.approx(degraded)
    assert {(each["status"], each["reason"][:26]) for each in lapses} == {
        ("degraded", "odom has been silent for 2")
    }
    assert re.search(r"degraded for \S+ s \(\S+ s, \S+ s\): odom has been silent for 2", outcome.out)
    page = (tmp_path / "out/report.html").read_text()
    assert any("odom has been silent" in "".join(picture.itertext()) for picture in pictures_in(page))
    assert summary["inputs"]["landmarks"]["used"] > summary["inputs"]["landmarks"]["received"]
    assert all("(a message may hold several)" in text for text in (page, outcome.out))
