"""Attitude from a raw IMU and a magnetometer, against VQF on the same samples."""

import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from replay import RECORDINGS
from rounds import show
from scipy.spatial.transform import Rotation, Slerp

from estimator_nodes.core.messages import wire
from estimator_nodes.offline.bags import Bag

ESTIMATOR = (sys.executable, "-m", "estimator_nodes.offline")


def ours(bag):
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "imu.yaml"), Path(folder, "out")
        subprocess.run([*ESTIMATOR, "check", bag, "--write", file], capture_output=True)
        replay = "replay", bag, "--params", file, "--out", out, "--no-report"
        subprocess.run([*ESTIMATOR, *replay], capture_output=True, check=True)
        rows = np.loadtxt(out / "trajectory.tum")
    return rows[:, 0], rows[:, 4:]


def peer(path):
    from vqf import VQF

    with Bag(path) as bag:
        messages = [wire.decode(data, message_type) for _, _, message_type, data in bag.messages()]

    def vectors(name):
        found = (getattr(each, name) for each in messages if hasattr(each, name))
        return np.array([(each.x, each.y, each.z) for each in found])

    stamps = np.array([wire.stamp_of(each.header) for each in messages if hasattr(each, "orientation")]) / 1e9
    readings = map(vectors, ("angular_velocity", "linear_acceleration", "magnetic_field"))
    return stamps, np.roll(VQF(np.diff(stamps).mean()).updateBatch(*readings)["quat9D"], -1, axis=1)


def degrees(trial, estimate):
    """The RMS error in all, and of the tilt."""
    (stamps, quaternions), truth = estimate(trial / "bag"), np.loadtxt(trial / "truth.tum")
    errors = (
        Slerp(stamps, Rotation.from_quat(quaternions))(truth[:, 0]) * Rotation.from_quat(truth[:, 4:]).inv()
    )
    angles = errors.magnitude(), np.arccos(errors.as_matrix()[:, 2, 2].clip(-1, 1))
    return np.degrees(np.sqrt(np.mean(np.square(angles), axis=1)))


def main():
    if not (trials := sorted(RECORDINGS.glob("handheld/*"))) or not find_spec("vqf"):
        return print(f"  skipped: it needs `pip install vqf`, and the recordings in {RECORDINGS}")
    means = [np.mean([degrees(trial, each) for trial in trials], axis=0) for each in (ours, peer)]
    for name, own, other in zip(("in all", "of tilt"), *means, strict=True):
        show(f"our error {name} over VQF's", own / other, f"{own:.2f}°, {other:.2f}°")
    return None


if __name__ == "__main__":
    main()
