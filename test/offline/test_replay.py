import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.files.trajectories import read_trajectory
from estimator_nodes.offline.bags import Bag, BagWriter
from estimator_nodes.offline.replay.outputs import distinct_names
from estimator_nodes.offline.trail import Trail
from estimator_nodes.simulation import Lidar, Odometry, Robot, Sightings, Simulation, team

HEADER = "stamp,x,y,z,roll,pitch,yaw,status,cov_x_x,cov_x_y,cov_x_yaw,cov_y_y,cov_y_yaw,cov_yaw_yaw"


@pytest.fixture
def replay(estimator, drive_past_landmarks, tmp_path):
    def run(*options, bags=(drive_past_landmarks.bag,), out="out"):
        common = *drive_past_landmarks.options, "--no-report"
        return estimator("replay", *bags, "--out", tmp_path / out, *common, *options)

    return run


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_replay_writes_estimates_a_trajectory_a_summary_and_a_bag(replay, drive_past_landmarks, tmp_path):
    outcome, out = replay("--truth", drive_past_landmarks.truth, "--bag"), tmp_path / "out"
    assert outcome.status == 0
    assert (out / "estimates.csv").read_text().splitlines()[0] == HEADER
    trail, summary = Trail.read(out / "estimates.csv"), summary_in(out)
    assert len(trail) == summary["estimates"] > 190
    assert (np.diff(trail.times) > 0).all()
    assert read_trajectory(out / "trajectory.tum").positions == pytest.approx(trail.positions)
    assert summary["errors"]["rmse"] < 0.06
    assert f"{summary['errors']['rmse']:.3f} m" in outcome.out
    assert summary["inputs"]["landmarks"]["received"] == 101
    assert summary["inputs"]["landmarks"]["rejected"]
    with Bag(out / "bag") as bag:
        poses = [wire.decode(data, kind).pose.pose for _, _, kind, data in bag.messages(["/ekf_node/pose"])]
    assert [pose.position.x for pose in poses] == pytest.approx(trail.positions[:, 0])


def test_later_messages_change_no_earlier_estimate(replay, tmp_path):
    for duration in (4, 8):
        assert replay("--filter", "pf", "--duration", duration, out=f"{duration}").status == 0
    short, long = ((tmp_path / name / "estimates.csv").read_text().splitlines() for name in "48")
    assert 35 < len(short) < 45
    assert short[:-1] == long[: len(short) - 1]


def test_negative_numbers_are_values_and_a_given_mount_replaces_the_bags(
    replay, drive_past_landmarks, tmp_path
):
    mount = "--static-transform", "base_link", "camera", -0.3, 0, 0, 0, 0, "-1e-9"
    spare = "--static-transform", "base_link", "mast", 0, 0, 1, 0, 0, 0
    replay(*mount, *spare, "--initial-pose", -0.01, -0.01, -0.01, "--truth", drive_past_landmarks.truth)
    assert summary_in(tmp_path / "out")["errors"]["median"] == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (("-p", "odom0:=odum"), "no messages on /odum; did you mean /odom? It has: /landmarks (sensor_msgs"),
        (("-p", "odom0:=tf"), "TFMessage on /tf, not nav_msgs/msg/Odometry"),
        (("-p", "frequency=3"), "needs a name, := and a value"),
        (("--filter", "kf"), "choose from ekf"),
        (("--initial-pose", 0, 0, 90), "give it in radians"),
        (("--start", 99), "which lasts 20.0 s"),
        (("--duration", 0), "must be above 0"),
        (("--static-transform", "a", "b", 1), "it needs 8"),
        (("--static-transform", "a", "b", 1, 2, 3, 4, 5, "nan"), "six numbers"),
        (("--static-transform", "a", "b", 1, 2, 3, 0, 0, 180), "give it in radians"),
        (("--link-loss", 30), "write 0.3"),
        (("--namespace", "../up"), "not a ROS name"),
        (("--truth", "a.tum", "--truth", "b.tum"), "1 in all, not 2"),
    ],
)
def test_a_mistake_gives_one_line_and_no_folder(replay, tmp_path, options, complaint):
    outcome = replay(*options)
    assert outcome.status == 1
    assert complaint in outcome.err
    assert outcome.err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_only_earlier_results_are_overwritten_and_only_on_request(replay, tmp_path):
    replay("--duration", 1, "--bag")
    assert "add --overwrite" in replay().err
    assert "which is an input" in replay("--overwrite", bags=[tmp_path / "out" / "bag"]).err
    assert replay("--duration", 2, "--overwrite").status == 0
    assert summary_in(tmp_path / "out")["timing"]["bag_seconds"] == 2
    (tmp_path / "out" / "map.yaml").write_text("image: mine.pgm")
    assert "map.yaml, which is not a result" in replay("--overwrite").err
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "thesis.tex").write_text("years of work")
    assert replay("--overwrite", out="mine").status == 1
    assert (tmp_path / "mine" / "thesis.tex").exists()


def test_a_remapped_topic_is_read(replay, drive_past_landmarks):
    outcome = replay("-p", "odom0:=wheels", "--remap", "wheels:=/odom", "--duration", 1)
    assert (outcome.status, "--remap" in outcome.err) == (0, False)


def test_a_truth_on_another_clock_costs_only_the_comparison(replay, tmp_path):
    (tmp_path / "truth.tum").write_text("1 0 0 0 0 0 0 1\n2 1 0 0 0 0 0 1\n")
    assert "same clock" in replay("--truth", tmp_path / "truth.tum", "--duration", 1).err
    assert summary_in(tmp_path / "out")["estimates"] > 5


def test_a_cut_off_bag_without_metadata_gives_a_partial_result(replay, record, tmp_path):
    bag = record(Simulation(Robot([Odometry(rate=10), Sightings(), Lidar(beams=90)])), 60).bag
    (bag / "metadata.yaml").unlink()
    (file,) = bag.iterdir()
    file.write_bytes(file.read_bytes()[: int(0.7 * file.stat().st_size)])
    outcome = replay(bags=[bag])
    summary = summary_in(tmp_path / "out")
    assert (outcome.status, summary["partial"]) == (0, True)
    assert 300 < summary["estimates"] < 600
    assert f"{file} is cut off or damaged; its last good message is at 17000000" in outcome.err

    file.write_bytes(file.read_bytes()[:60])
    outcome = replay(bags=[bag], out="nothing")
    (line,) = outcome.err.splitlines()
    assert (outcome.status, str(file) in line, "repair it with" in line) == (1, True, True)


def test_a_simulator_recorded_in_wall_time_runs_on_its_own_clock(replay, drive_past_landmarks, tmp_path):
    with Bag(drive_past_landmarks.bag) as bag, BagWriter(tmp_path / "slow") as writer:
        for now, *message in bag.messages():
            writer.write(2 * now, "/clock", wire.CLOCK, encode.clock(now))
            writer.write(2 * now, *message)
    replay(out="plain")
    replay(bags=[tmp_path / "slow"], out="retimed")
    assert (tmp_path / "retimed/estimates.csv").read_text() == (tmp_path / "plain/estimates.csv").read_text()


def test_a_bag_that_gives_no_estimate_fails_and_says_why(replay, drive_past_landmarks, tmp_path):
    with Bag(drive_past_landmarks.bag) as bag, BagWriter(tmp_path / "noise") as writer:
        writer.write_all((now, topic, kind, data[:9]) for now, topic, kind, data in bag.messages())
    outcome = replay(bags=[tmp_path / "noise"])
    assert (outcome.status, "error: No estimate came out" in outcome.err.splitlines()[-1]) == (1, True)
    assert summary_in(tmp_path / "out")["inputs"]["odom"]["rejected"] == {"malformed": 201}


def test_each_namespace_gets_its_own_estimator_and_folder(estimator, record, tmp_path):
    recording = record(Simulation(*team(2, [Odometry(rate=10), Sightings()])), 3)
    frames = (
        "/{0}/ekf_node:\n  ros__parameters:\n    base_link_frame: {0}/base_link\n    odom_frame: {0}/odom\n"
    )
    with recording.params.open("a") as file:
        file.write(frames.format("robot1") + frames.format("robot2") + "    initial_pose.x: 4.0\n")
    options = "--params", recording.params, "--landmarks", recording.landmarks, "-p", "set_initial_pose:=true"
    robots = "--namespace", "robot1", "--namespace", "robot2"
    assert estimator("replay", recording.bag, "--out", tmp_path / "out", *options, *robots).status == 0
    ends = [Trail.read(tmp_path / "out" / name / "estimates.csv").positions[-1, 0] for name in robots[1::2]]
    assert ends == pytest.approx([1.5, 5.5], abs=0.15)
    assert list(summary_in(tmp_path / "out")["runs"]) == ["robot1", "robot2"]
    assert len(list((tmp_path / "out").rglob("report.html"))) == 3


def test_one_bad_bag_among_many_does_not_stop_the_rest(replay, drive_past_landmarks, tmp_path):
    bags = [tmp_path / day / "bag" for day in ("monday", "tuesday", "friday")]
    for bag in bags:
        shutil.copytree(drive_past_landmarks.bag, bag)
    (bags[1] / "bag.mcap").write_bytes(b"")
    outcome = replay("--duration", 2, "--jobs", 1, bags=bags)
    runs = summary_in(tmp_path / "out")["runs"]
    assert outcome.status == 1
    assert {name: bool(run["estimates"]) for name, run in runs.items()} == {
        "monday_bag": True,
        "tuesday_bag": False,
        "friday_bag": True,
    }
    assert "tuesday_bag: " in outcome.err
    assert (tmp_path / "out" / "friday_bag" / "estimates.csv").exists()


def test_bags_name_their_folders_as_the_user_named_them(tmp_path):
    (tmp_path / "run.1").mkdir()
    (tmp_path / "latest").symlink_to(tmp_path / "run.1")
    bags = [tmp_path / name for name in ("run.1", "latest", "old.mcap")]
    assert distinct_names(bags) == ["run.1", "latest", "old"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "estimator_nodes.offline", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "replay" in done.stdout
    assert "typer" in imported
    assert not imported & {"numba", "rclpy", "matplotlib", "joblib"}


def test_a_remapping_that_does_nothing_is_named(replay):
    outcome = replay("--remap", "odum:=/odom", "--remap", "/tf:=/robot/tf", "--duration", 1)
    assert "warning: --remap odum:=/odom has no effect" in outcome.err
    assert "warning: --remap /tf:=/robot/tf names a topic that" in outcome.err
    backwards = replay("-p", "odom0:=wheels", "--remap", "/odom:=wheels", out="backwards")
    assert (backwards.status, "write the node's topic first" in backwards.err) == (1, True)


def test_a_robot_that_is_never_found_is_the_last_warning(estimator, drive_past_landmarks, tmp_path):
    recording, strangers = drive_past_landmarks, tmp_path / "landmarks.csv"
    strangers.write_text("id,x,y\n91,0,0\n92,5,5\n")
    options = "--params", recording.params, "--landmarks", strangers, "--duration", 3, "--no-report"
    outcome = estimator("replay", recording.bag, *options, "--out", tmp_path / "out")
    assert outcome.err.splitlines()[-1].startswith("warning: The robot was never found")
    assert (outcome.status, list(summary_in(tmp_path / "out")["statuses"])) == (0, ["searching"])


def test_a_run_that_ends_lost_says_so(replay, record):
    blind = Sightings(outages=[(1, 9)], rate=10)
    bag = record(
        Simulation(Robot([Odometry(topic="", rate=2), Odometry(outages=[(1, 9)], tf=False), blind])), 8
    ).bag
    assert "The run ended lost" in replay(bags=[bag]).err
