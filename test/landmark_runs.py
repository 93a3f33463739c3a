"""Engines for a simulated robot among landmarks, and their scores."""

import numpy as np
from simulated import engine_from

from estimator_nodes.files.landmarks import write_landmarks
from estimator_nodes.models.poses import PLANAR
from estimator_nodes.simulation import START

# The simulator's own noise, so that an honest filter has a NEES of 3.
TRUE_NOISE = {
    "motion_noise.forward": 0.02,
    "motion_noise.sideways": 0.01,
    "motion_noise.veer": 0.02,
    "motion_noise.turn": 0.03,
    "motion_noise.turn_slip": 0.0,
    "motion_noise.position_drift": 0.001,
    "motion_noise.heading_drift": 0.001,
    "landmarks0_range_noise": 0.05,
    "landmarks0_range_noise_per_metre": 0.0,
    "landmarks0_bearing_noise": 0.02,
}


def landmark_engine(folder, world, kind="ekf", name="/estimator", **changes):
    """A value of None leaves a parameter out."""
    path = folder / "landmarks.csv"
    write_landmarks(path, world.landmark_map(), overwrite=True)
    values = {"odom0": "odom", "landmarks0": "landmarks", "landmarks_file": str(path), "frequency": 10.0}
    values |= {"set_initial_pose": True} | TRUE_NOISE | changes
    return engine_from(kind, values, name)


def since(estimates, seconds):
    return [estimate for estimate in estimates if estimate.stamp >= START + seconds * 1e9]


def errors_of(estimates, simulation, namespace=""):
    truth = [simulation.truth(estimate.stamp, namespace).planar for estimate in estimates]
    return PLANAR.minus([estimate.pose.planar for estimate in estimates], truth)


def worst_error(estimates, simulation, namespace=""):
    return np.hypot(*errors_of(estimates, simulation, namespace)[:, :2].T).max()


def nees(estimates, simulation, namespace=""):
    pairs = zip(errors_of(estimates, simulation, namespace), estimates, strict=True)
    return np.mean([e @ np.linalg.solve(estimate.state.covariance[:3, :3], e) for e, estimate in pairs])


def said(engine):
    return "\n".join(notice.text for notice in engine.monitor.notices.values())
