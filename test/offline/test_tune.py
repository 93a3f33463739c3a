from itertools import groupby

import numpy as np
import pytest
from drives import Drive, rows

from estimator_nodes.core.settings.parameter_files import ParameterFile, write_parameter_file
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.tuning.knobs import knobs_of, values_at, write_tuned
from estimator_nodes.offline.tuning.search import search
from estimator_nodes.offline.tuning.trial import Trial
from estimator_nodes.offline.tuning.tuner import Tuner
from estimator_nodes.simulation import Imu, Odometry, Robot, Sightings, Simulation

QUICK = "--fit", "landmarks0_*_noise", "--rounds", 1, "--duration", 8


@pytest.fixture
def tune(estimator, drive_past_landmarks, tmp_path):
    def run(*options, recording=drive_past_landmarks, out="tuned.yaml"):
        return estimator("tune", recording.bag, *recording.options, "--out", tmp_path / out, *options)

    return run


def values_in(path):
    return ParameterFile.read(path).values_for("/ekf_node")


def test_the_search_finds_the_sizes_of_gaussian_noise_and_ignores_what_has_no_effect():
    sigmas = np.array([0.1, 6.0])
    samples = np.random.default_rng(0).normal(0, sigmas, (200, 10, 2))

    def evaluate(points):
        return [((samples / np.exp(p[:2])) ** 2 / 2 + p[:2]).mean(axis=1).sum(axis=1) / 200 for p in points]

    *_, (point, _) = search(evaluate, np.zeros(3), rounds=12, probe=0.04)
    assert np.exp(point) == pytest.approx([*sigmas, 1], rel=0.1)


def test_without_truth_a_simulated_robots_noise_is_recovered(tune, record, tmp_path):
    sensors = Odometry(rate=2, tf=False), Sightings(rate=2, max_range=4, outliers=0.03)
    recording = record(Simulation(Robot(sensors, speed=1.0), seed=2), 100)
    absent = ["motion_noise.turn_slip", "motion_noise.position_drift", "motion_noise.heading_drift"]
    fixed = [
        word for name in (*absent, "landmarks0_range_noise_per_metre") for word in ("-p", f"{name}:=0.0")
    ]
    outcome = tune(*fixed, "-p", "frequency:=2.0", "--hold-out", 0.1, "--jobs", 1, recording=recording)
    assert outcome.status == 0
    wheels, camera = sensors
    known = {
        "motion_noise.forward": wheels.forward_noise,
        "motion_noise.sideways": wheels.sideways_noise,
        "motion_noise.veer": wheels.drift_noise,
        "landmarks0_range_noise": camera.range_noise,
        "landmarks0_bearing_noise": camera.bearing_noise,
    }
    found = values_in(tmp_path / "tuned.yaml")
    ratios = {name: found[name] / value for name, value in known.items()}
    assert all(1 / 1.5 < ratio < 1.5 for ratio in ratios.values()), ratios


def test_with_truth_an_overconfident_filter_is_made_honest_on_data_it_did_not_fit(tune, drive_past_landmarks):
    cocky = "-p", "landmarks0_range_noise:=0.015", "-p", "landmarks0_bearing_noise:=0.006"
    cocky += "-p", "landmarks0_range_noise_per_metre:=0.0"
    options = "--truth", drive_past_landmarks.truth, "--fit", "landmarks0_*_noise", "--rounds", 3, "--jobs", 1
    lines = [line.split() for line in tune(*cocky, *options).out.splitlines()]
    before, after = (
        [float(cell) for cell in row[1:3]] for row in lines if row[:1] in (["before"], ["after"])
    )
    assert after[0] < before[0]
    assert 1 < after[1] < 6 < before[1]


def test_values_that_do_worse_on_the_data_not_fitted_are_not_written(estimator, tmp_path):
    drive = Drive(rows(2))
    calm_then_rough = drive.noise(0.2) * np.where(drive.t < drive.t[-1] * 0.6, 0.02, 1)
    with BagWriter(tmp_path / "bag") as writer:
        streams = drive.wheels(), drive.fixes(0.001, claim=0.2, error=calm_then_rough)
        writer.write_all(sorted(each for stream in streams for each in stream))
    given = {"odom0": "odom", "gps0": "fix", "gps0_noise": 0.2, "frequency": 2.0, "calibrate": ["none"]}
    write_parameter_file(tmp_path / "robot.yaml", {"ekf_node": given})
    options = "--fit", "gps0_noise", "--rounds", 1, "--jobs", 1, "--out", tmp_path / "new.yaml"
    outcome = estimator("tune", tmp_path / "bag", "--params", tmp_path / "robot.yaml", *options)
    assert (outcome.status, "are as they were" in outcome.err) == (0, True)
    assert values_in(tmp_path / "new.yaml")["gps0_noise"] == 0.2


def test_a_long_bag_is_fitted_roughly_on_its_start_and_then_on_all(tune, monkeypatch):
    shares, score = [], Trial.score
    monkeypatch.setattr("estimator_nodes.offline.tuning.tuner._LONG", 2.0)
    monkeypatch.setattr(Trial, "score", lambda *given: shares.append(given[0].fitted_share) or score(*given))
    assert "landmarks0_bearing_noise" in tune(*QUICK, "--rounds", 2, "--jobs", 1).out
    assert [share for share, _ in groupby(shares)] == pytest.approx([1 / 2, 1 / 6, 1 / 2])


def test_an_interrupted_run_keeps_its_best_and_the_files_other_nodes(tune, record, tmp_path, monkeypatch):
    def interrupted(tuner, rounds, improvements=Tuner.improvements):
        yield next(improvements(tuner, rounds))
        raise KeyboardInterrupt

    recording = record(Simulation(Robot([Odometry(rate=5), Sightings()])), 8)
    recording.params.write_text(recording.params.read_text() + "planner:\n  ros__parameters:\n    rate: 2\n")
    monkeypatch.setattr(Tuner, "improvements", interrupted)
    outcome = tune(*QUICK, "--jobs", 1, recording=recording)
    assert (outcome.status, "best result so far is saved" in outcome.err) == (130, True)
    assert values_in(tmp_path / "tuned.yaml")["landmarks0_bearing_noise"] < 0.04
    assert ParameterFile.read(tmp_path / "tuned.yaml").blocks["planner"] == {"rate": 2}


def test_tuned_values_reach_every_tuned_robot_and_no_other_node(tmp_path):
    blocks = {
        "/**/ekf_map": {"odom0": "odom"},
        "/**/ekf_odom": {"odom0": "odom"},
        "/b/ekf_map": {"motion_noise.turn": 0.5},
        "/**": {"frequency": 10.0},
    }
    original, tuned = tmp_path / "robot.yaml", tmp_path / "tuned.yaml"
    write_parameter_file(original, blocks)
    configurations = Setup(ParameterFile.read(original), ["ekf_map"], namespaces=["a", "b"]).configure()
    write_tuned(tuned, ParameterFile.read(original), configurations, {"motion_noise.turn": 0.2}, "")
    nodes = "/a/ekf_map", "/b/ekf_map", "/a/ekf_odom"
    turns = [ParameterFile.read(tuned).values_for(node).get("motion_noise.turn") for node in nodes]
    assert turns == [0.2, 0.2, None]


def test_a_bad_bag_is_left_out_and_mistakes_are_refused(tune, tmp_path):
    outcome = tune(tmp_path / "absent", *QUICK, "--jobs", 1, "--remap", "odum:=odom")
    assert (outcome.status, "absent is left out" in outcome.err) == (0, True)
    assert "--remap odum:=odom has no effect" in outcome.err
    assert "already exists" in tune().err
    assert "which is an input" in tune("--params", tmp_path / "tuned.yaml", "--overwrite").err
    assert "The noise parameters are motion_noise.forward" in tune("--fit", "nose", out="other.yaml").err
    assert "no messages on /odum" in tune("-p", "odom0:=odum", "--jobs", 1, out="other.yaml").err
    assert not (tmp_path / "other.yaml").exists()


def test_a_dask_cluster_gives_the_same_results(tune, estimator, drive_past_landmarks, tmp_path):
    distributed = pytest.importorskip("distributed")
    replay = "replay", *[drive_past_landmarks.bag] * 2, *drive_past_landmarks.options, "--no-report", "--out"
    tune(*QUICK, "--jobs", 1, out="local.yaml")
    estimator(*replay, tmp_path / "local", "--jobs", 1)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert tune(*QUICK, "--scheduler", cluster.scheduler_address, out="dask.yaml").status == 0
        assert estimator(*replay, tmp_path / "dask", "--scheduler", cluster.scheduler_address).status == 0
        assert cluster.scheduler.n_tasks >= 12
    assert "landmarks0_range_noise" in values_in(tmp_path / "dask.yaml")
    assert (tmp_path / "dask.yaml").read_text() == (tmp_path / "local.yaml").read_text()
    local, remote = ((tmp_path / name / "2_bag" / "estimates.csv").read_text() for name in ("local", "dask"))
    assert local == remote


def test_an_unset_noise_and_a_covariances_variables_are_fitted_one_by_one(estimator, record, tmp_path):
    gyro = Imu(rate=10, gyro_noise=0.06)
    recording = record(Simulation(Robot([Odometry(rate=10), gyro], speed=1.0)), 30)
    inputs = "-p", "odom0:=odom", "-p", "imu0:=imu", "-p", "imu0_rate_noise:=0.01", "-p", "frequency:=10.0"
    inputs += "-p", "dynamic_process_noise_covariance:=true"  # or the filter would learn the noise itself
    by_hand = {"process_noise_covariance": [0.05, 0.05, 0.06] + [0.02] * 12}
    configurations = Setup(overrides={"odom0": "odom", "imu0": "imu"} | by_hand).configure()
    knobs = {knob.label: knob for knob in knobs_of(configurations)}
    turns = {"imu0_rate_noise": 3, "process_noise_covariance of x": 2, "process_noise_covariance of z": 0.5}
    values = values_at((knobs[label], np.log(factor)) for label, factor in turns.items())
    assert values["imu0_rate_noise"] == 0.06
    assert values["process_noise_covariance"][:3] == (0.2, 0.05, 0.015)
    outcome = estimator(
        "tune", recording.bag, *inputs, "--fit", "imu0_*", "--out", tmp_path / "new.yaml", "--jobs", 1
    )
    assert outcome.status == 0
    assert values_in(tmp_path / "new.yaml")["imu0_rate_noise"] == pytest.approx(gyro.gyro_noise, rel=0.4)
