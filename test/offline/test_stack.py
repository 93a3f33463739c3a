"""Several nodes in one replay."""

import json
import re

import numpy as np
import pytest
import yaml
from stacks import CONFIG, GPS_NODES, GPS_REMAPS, indoors, outdoors, repeated

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.simulation import START
from estimator_nodes.simulation.engine import save_world

GPS = ("--params", CONFIG / "gps.yaml", *repeated("--node", GPS_NODES), *repeated("--remap", GPS_REMAPS))
INDOOR = ("--params", CONFIG / "localization.yaml", "--node", "amcl", "--node", "ekf_node")
CHAIN = """
first: {ros__parameters: {two_d_mode: true, odom0: odom, odom0_fuse: [vx, vy, vyaw]}}
second: {ros__parameters: {two_d_mode: true, world_frame: map, odom0: local, odom0_fuse: [vx, vyaw]}}
"""
CHAINED = ("--remap", "first:odometry/filtered:=local")


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def remarks_in(folder):
    return " ".join(each["text"] for each in summary_in(folder)["warnings"])


@pytest.fixture
def replay(estimator, tmp_path):
    def run(bag, *options, out="run", report=False):
        return estimator(
            "replay", bag, *options, "--out", tmp_path / out, *([] if report else ["--no-report"])
        )

    return run


@pytest.fixture
def chain(replay, drive_past_landmarks, tmp_path):
    def run(*options):
        (tmp_path / "chain.yaml").write_text(CHAIN)
        nodes = repeated("--node", ["first", "second"])
        return replay(drive_past_landmarks.bag, "--params", tmp_path / "chain.yaml", *nodes, *options)

    return run


def test_the_gps_trio_follows_the_fixes_whatever_the_order_of_its_names(replay, record, tmp_path):
    recording = record(outdoors(), 15)
    backwards = (*GPS[:2], *repeated("--node", GPS_NODES[::-1]), *GPS[8:])

    assert replay(recording.bag, *GPS, "--truth", recording.truth).status == 0
    assert replay(recording.bag, *backwards, out="backwards").status == 0

    result = tmp_path / "run/ekf_filter_node_map"
    assert summary_in(result)["errors"]["rmse"] < 0.08
    assert summary_in(result)["inputs"]["odometry/gps"]["used"] > 60
    assert not summary_in(tmp_path / "run/ekf_filter_node_odom")["errors"]
    again = tmp_path / "backwards/ekf_filter_node_map/estimates.csv"
    assert again.read_bytes() == (result / "estimates.csv").read_bytes()


def test_the_particle_filter_moves_by_the_ekfs_transform_and_not_by_the_bags(replay, record, tmp_path):
    recording = record(indoors(), 10)
    save_world(indoors().world, tmp_path)
    with BagWriter(tmp_path / "with_tf") as writer:
        writer.write_all(indoors(tf=True).messages(10))
    options = (*INDOOR, "--map", tmp_path / "map.yaml", "--initial-pose", 0, 0, 0, "--truth", recording.truth)

    assert replay(recording.bag, *options).status == 0
    assert replay(tmp_path / "with_tf", *options, out="doubled").status == 0

    assert summary_in(tmp_path / "run/amcl")["errors"]["rmse"] < 0.08
    assert not remarks_in(tmp_path / "run/ekf_node")
    assert "The bag's odom -> base_link is left out" in remarks_in(tmp_path / "doubled/ekf_node")
    plain, doubled = (tmp_path / name / "amcl/estimates.csv" for name in ("run", "doubled"))
    assert doubled.read_bytes() == plain.read_bytes()


def test_the_old_stacks_estimate_is_kept_from_ours_and_scored_beside_it(replay, record, tmp_path):
    simulation, aside = outdoors(), Transform.from_planar(0, 3, 0)
    recording = record(simulation, 12)
    old = []
    for stamp in range(START, START + 12 * SECOND, SECOND // 10):
        pose = aside @ simulation.truth(stamp)
        data = encode.odometry(stamp, "map", "base_link", pose, np.eye(6), np.zeros(6), np.eye(6))
        old += [(stamp, topic, wire.ODOMETRY, data) for topic in ("/odometry/global", "/odometry/gps")]
    with BagWriter(tmp_path / "old") as writer:
        writer.write_all(sorted([*simulation.messages(12), *old], key=lambda message: message[0]))

    assert replay(tmp_path / "old", *GPS, "--truth", recording.truth, report=True).status == 0

    result = tmp_path / "run/ekf_filter_node_map"
    assert summary_in(result)["errors"]["rmse"] < 0.08
    assert summary_in(result)["other_errors"]["recorded /odometry/global"]["rmse"] == pytest.approx(3)
    assert re.findall(r"The bag's (\S+) is left out", remarks_in(result)) == [
        "/odometry/global",
        "/odometry/gps",
    ]
    overview = (tmp_path / "run/report.html").read_text().partition("in detail")[0]
    assert "recorded /odometry/global" in overview
    assert "Ranking" not in overview


def test_an_override_with_a_nodes_name_is_for_that_node_alone(chain, tmp_path):
    assert chain(*CHAINED, "-p", "frequency:=10.0", "-p", "second:frequency:=5.0").status == 0

    counts = [summary_in(tmp_path / "run" / node)["estimates"] for node in ("first", "second")]
    assert counts == pytest.approx([200, 100], abs=3)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ((), "/second reads it, and none of the other nodes publishes it; they publish /odometry/filtered"),
        ((*CHAINED, "--remap", "first:odom:=odometry/filtered"), "/local goes from /first to /second"),
        (
            ("--remap", "odometry/filtered:=local"),
            "/second reads /local, which both /first and /second publish",
        ),
        ((*CHAINED, "-p", "world_frame:=odom"), "/first and /second both publish odom -> base_link"),
        (("--remap", "third:a:=b"), "--remap third:a names no node that runs; they are /first, /second"),
        (("--node", "first"), "--node /first is given twice"),
    ],
)
def test_wiring_that_cannot_work_is_refused_by_name(chain, tmp_path, options, error):
    outcome = chain(*options)

    assert outcome.status == 1
    assert error in " ".join(outcome.err.split())
    assert not (tmp_path / "run").exists()


def test_check_takes_navsat_transform_for_what_it_is(estimator):
    outcome = estimator("check", "--params", CONFIG / "gps.yaml", "--node", "navsat_transform")

    assert outcome.status == 0
    assert "no inputs" not in outcome.out + outcome.err


def test_check_reads_every_block_that_is_ours(estimator, tmp_path):
    wrong = (CONFIG / "gps.yaml").read_text().replace("zero_altitude: true", "zero_altitude: [1, 2]")
    (tmp_path / "wrong.yaml").write_text(wrong + "\nplanner: {ros__parameters: {frequency: fast}}\n")

    assert estimator("check", "--params", CONFIG / "gps.yaml").status == 0
    outcome = estimator("check", "--params", tmp_path / "wrong.yaml")
    assert outcome.status == 1
    assert "zero_altitude" in outcome.out + outcome.err


def test_check_tries_a_stack_on_a_bag(estimator, record):
    outcome = estimator("check", record(outdoors(), 6).bag, *GPS)

    said = " ".join((outcome.out + outcome.err).split())
    assert outcome.status == 0
    assert re.search(
        r"/ekf_filter_node_map: In a trial of 6 s, \d+ estimates came out, and the last was tracking", said
    )


def test_compare_scores_each_stack_by_its_last_estimator(estimator, record, tmp_path):
    recording = record(outdoors(), 8)
    variants = repeated("--filter", ["ekf", "ukf"])

    outcome = estimator(
        "compare",
        recording.bag,
        *GPS,
        *variants,
        "--truth",
        recording.truth,
        "--jobs",
        1,
        "--no-report",
        "--out",
        tmp_path / "both",
    )

    assert outcome.status == 0
    runs = summary_in(tmp_path / "both")["runs"].values()
    assert [(run["node"], run["filter"]) for run in runs] == [
        ("/ekf_filter_node_map", kind) for kind in ("ekf", "ukf")
    ]
    assert all(run["errors"]["rmse"] < 0.1 for run in runs)


def test_tune_writes_each_value_under_its_own_node(estimator, record, tmp_path):
    recording = record(outdoors(), 6)
    tuned, knob = tmp_path / "tuned.yaml", "ekf_filter_node_map:frequency"
    options = ("-p", f"{knob}:=10.0", "--fit", knob, "--rounds", 1, "--jobs", 1, "--truth", recording.truth)

    outcome = estimator("tune", recording.bag, *GPS, *options, "--out", tuned)

    assert outcome.status == 0
    before, after = (yaml.safe_load(path.read_text()) for path in (CONFIG / "gps.yaml", tuned))
    assert after["/**/ekf_filter_node_map"]["ros__parameters"].pop("frequency") > 0
    assert after == before
    assert estimator("check", "--params", tuned).status == 0


def test_a_remapping_that_does_nothing_is_laid_at_the_node_that_it_names(chain):
    outcome = chain(*CHAINED, "--remap", "second:lokal:=x", "--remap", "odum:=x")
    (line,) = (line for line in outcome.err.splitlines() if "lokal" in line)
    assert line.startswith("warning: second: ") and "/second reads" in line and "first reads" not in line
    assert re.search(r"odum:=x has no effect.*/first reads.*/second reads", outcome.err)
