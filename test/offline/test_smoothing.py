"""`estimator replay --smooth`."""

import io
import json
from typing import NamedTuple

import numpy as np
import pytest
from landmark_runs import landmark_engine
from scipy.spatial import KDTree
from simulated import at, cycles, engine_from

from estimator_nodes.core.messages import encode, wire
from estimator_nodes.files.maps import read_map
from estimator_nodes.files.trajectories import read_trajectory
from estimator_nodes.models.grid import OCCUPIED
from estimator_nodes.models.poses import PLANAR
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.smoothing import smoother as smoothing
from estimator_nodes.offline.trail import Trail
from estimator_nodes.simulation import Gps, Imu, Lidar, Odometry, Robot, Sightings, Simulation

ROVER = {"odom0": "odom", "imu0": "imu", "imu0_fuse": ["vyaw"], "gps0": "fix", "datum": [48.0, 11.0, 0.0]}


class Paths(NamedTuple):
    estimates: list
    rows: list
    simulation: Simulation

    def errors(self, path, since=0, until=1e6):
        path = [each for each in path if at(since) <= each.stamp < at(until)]
        truth = [self.simulation.truth(each.stamp).planar for each in path]
        return PLANAR.minus([each.pose.planar for each in path], truth)

    def rmse(self, path, since=0, until=1e6):
        return np.sqrt(np.mean(np.sum(self.errors(path, since, until)[:, :2] ** 2, axis=1)))

    @property
    def nees(self):
        pairs = zip(self.errors(self.rows), self.rows, strict=True)
        return np.mean([error @ np.linalg.solve(row.covariance, error) for error, row in pairs])


def run(engine, simulation, duration, extra=()):
    smoother, estimates = smoothing.Smoother(engine.estimator, io.BytesIO()), []
    for cycle in cycles(engine, sorted([*simulation.messages(duration), *extra], key=lambda each: each[0])):
        estimates += cycle.estimates
        for estimate in cycle.estimates:
            smoother.add(estimate)
        smoother.keep_up()
    rows = list(smoother.rows())
    assert [row.stamp for row in rows] == [estimate.stamp for estimate in estimates]
    return Paths(estimates, rows, simulation)


def among_landmarks(seed=0, kidnaps=None, **sightings):
    sensors = [Odometry(rate=10), Sightings(**{"rate": 0.5, "max_range": 4} | sightings)]
    return Simulation(Robot(sensors, kidnaps=kidnaps or {}), seed=seed)


@pytest.mark.parametrize("kind", ["ekf", "iekf", "eif", "ukf", "pf"])
def test_every_filters_path_gets_better_and_stays_honest(kind, tmp_path):
    simulation = among_landmarks()

    paths = run(landmark_engine(tmp_path, simulation.world, kind), simulation, 80)

    assert paths.rmse(paths.rows) < 0.8 * paths.rmse(paths.estimates)
    assert 1.5 < paths.nees < 5.5


def test_late_readings_and_the_length_of_a_stretch_change_nothing(tmp_path, monkeypatch):
    def smoothed(delay):
        simulation = among_landmarks(delay=delay, outages=[(27, 40)])
        paths = run(landmark_engine(tmp_path, simulation.world, history_length=2.0), simulation, 30)
        return paths.errors(paths.rows)

    prompt, late = smoothed(0.0), smoothed(0.75)
    monkeypatch.setattr(smoothing, "_STEPS_IN_A_STRETCH", 7)

    assert late == pytest.approx(prompt, abs=1e-6)
    assert smoothed(0.0) == pytest.approx(prompt, abs=1e-6)


def test_a_pose_that_is_set_does_not_drag_the_path_before_it(tmp_path):
    simulation = among_landmarks(outages=[(15, 40)])
    elsewhere = encode.pose(at(20), "map", Transform.from_planar(-3, 6, 2), 0.01 * np.eye(6))

    engine = landmark_engine(tmp_path, simulation.world)
    paths = run(engine, simulation, 25, [(at(20), "/initialpose", wire.POSE, elsewhere)])

    assert paths.rmse(paths.rows, since=21) > 3
    assert paths.rmse(paths.rows, until=19.9) < paths.rmse(paths.estimates, until=19.9) < 0.1


@pytest.mark.parametrize("kind", ["ekf", "pf"])
def test_the_time_before_the_robot_was_found_is_traced_back_and_called_degraded(kind, tmp_path):
    simulation = Simulation(Robot([Odometry(rate=10), Sightings(outages=[(0, 10)])], start=9.0))
    engine = landmark_engine(tmp_path, simulation.world, kind, set_initial_pose=False)

    paths = run(engine, simulation, 15)

    early = [row for row in paths.rows if row.stamp < at(10)]
    assert paths.rmse(paths.estimates, until=10) > 2
    assert paths.rmse(early) < 0.25
    assert {row.status for row in early} == {"degraded"}
    assert paths.nees < 6


def test_a_robot_that_is_never_found_stays_searching(tmp_path):
    simulation = among_landmarks(outages=[(0, 10)])

    paths = run(landmark_engine(tmp_path, simulation.world, set_initial_pose=False), simulation, 3)

    assert {row.status for row in paths.rows} == {"searching"}


def test_a_kidnapping_spoils_neither_side_of_it(tmp_path):
    simulation = among_landmarks(kidnaps={15.0: 12.0}, rate=5.0, max_range=6)

    paths = run(landmark_engine(tmp_path, simulation.world), simulation, 35)

    assert paths.rmse(paths.rows, until=14.9) < 0.03
    assert paths.rmse(paths.rows, since=25) < 0.03


@pytest.mark.parametrize("kind", ["ekf", "eif", "ukf"])
@pytest.mark.parametrize("two_d_mode", [True, False])
def test_an_outage_is_bridged_and_the_first_heading_is_put_right(kind, two_d_mode):
    sensors = [Odometry(rate=10), Imu(rate=20), Gps(noise=0.05, outages=[(15, 30)])]
    simulation = Simulation(Robot(sensors, start=14.0, speed=1.0), seed=2)
    fused = ROVER | {"two_d_mode": two_d_mode, "frequency": 10.0}

    paths = run(engine_from(kind, fused), simulation, 36)

    assert paths.rmse(paths.rows, 28, 30) < 0.5 * paths.rmse(paths.estimates, 28, 30)
    assert np.abs(paths.errors(paths.estimates, 0, 1)[:, 2]).max() > 0.5
    assert np.abs(paths.errors(paths.rows, 0.3, 1)[:, 2]).max() < 0.2
    assert paths.rmse(paths.rows, 0.3, 5) < 0.15


def test_the_flag_adds_two_files_and_a_path_and_changes_no_estimate(
    estimator, drive_past_landmarks, tmp_path
):
    given = (
        "replay",
        drive_past_landmarks.bag,
        *drive_past_landmarks.options,
        "--truth",
        drive_past_landmarks.truth,
    )
    out = tmp_path / "run"
    assert estimator(*given, "--no-report", "--out", out).status == 0
    plain = (out / "estimates.csv").read_text()

    outcome = estimator(*given, "--smooth", "--out", out, "--overwrite")

    assert (out / "estimates.csv").read_text() == plain
    assert (out / "smoothed.csv").read_text().splitlines()[0] == plain.splitlines()[0]
    assert read_trajectory(out / "smoothed.tum").positions == pytest.approx(
        Trail.read(out / "smoothed.csv").positions
    )
    summary = json.loads((out / "summary.json").read_text())
    assert summary["other_errors"]["smoothed"]["rmse"] < summary["errors"]["rmse"]
    assert "smoothed" in outcome.out and "smoothed" in (out / "report.html").read_text()
    assert estimator(*given, "--no-report", "--out", out, "--overwrite").status == 0
    assert sorted(path.name for path in out.iterdir()) == ["estimates.csv", "summary.json", "trajectory.tum"]


def test_a_map_from_the_smoothed_path_has_its_walls_nearer_the_true_ones(estimator, record, tmp_path):
    sensors = [Odometry(rate=10, drift_noise=0.05), Sightings(rate=0.2), Lidar(rate=2.0)]
    simulation, out = Simulation(Robot(sensors, speed=1.0)), tmp_path / "run"
    recording = record(simulation, 26)
    estimator("replay", recording.bag, *recording.options, "--smooth", "--no-report", "--out", out)

    def walls_of(grid):
        return grid.centres_of(np.argwhere(grid.cells.T == OCCUPIED))

    def misplacement(name):
        estimator("map", recording.bag, "--poses", out / f"{name}.tum", "--out", tmp_path / f"{name}.yaml")
        built = read_map(tmp_path / f"{name}.yaml", print)
        return KDTree(walls_of(simulation.world.grid())).query(walls_of(built))[0].mean()

    assert misplacement("smoothed") < 0.7 * misplacement("trajectory")
