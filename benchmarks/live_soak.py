"""Ten minutes live, with the publisher killed and restarted each minute: live_soak.py [MINUTES]

Each restart also sets the clock back and the robot to its start, so the nodes must begin afresh.
"""

import signal
import sys
import time

import numpy as np
from nodes import live_ros, megabytes

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.simulation import START, Robot, Simulation, hall
from estimator_nodes.simulation.engine import save_world

KINDS = ("ekf", "eif", "ukf", "pf")
PARAMETERS = {
    "use_sim_time": True,
    "frequency": 10.0,
    "publish_tf": False,
    "odom0": "odom",
    "landmarks0": "landmarks",
    "landmarks_file": "landmarks.csv",
    "landmarks0_range_noise": 0.05,
    "landmarks0_bearing_noise": 0.02,
}
SETTLED = START + 5 * SECOND
TRUTH = Simulation(Robot([])).truth


def nees(pose):
    error = np.subtract(wire.transform_of(pose.pose.pose).planar, TRUTH(wire.stamp_of(pose.header)).planar)
    error[2] = (error[2] + np.pi) % (2 * np.pi) - np.pi
    covariance = pose.pose.covariance.reshape(6, 6)[np.ix_([0, 1, 5], [0, 1, 5])]
    return error @ np.linalg.solve(covariance, error)


def one_minute(ros, seed, poses):
    """Each filter's mean NEES, or NaN if it gave no estimate."""
    simulator = ros.start("simulator", {"random_seed": seed})
    time.sleep(5)
    for each in poses.values():
        each.clear()
    time.sleep(55)
    simulator.stop(signal.SIGKILL)
    settled = {kind: [p for p in each if wire.stamp_of(p.header) > SETTLED] for kind, each in poses.items()}
    return {kind: np.mean([*map(nees, each)] or np.nan) for kind, each in settled.items()}


def soak(ros, minutes):
    """Whether all was well."""
    nodes = {kind: ros.start(kind, PARAMETERS) for kind in KINDS}
    poses = {kind: ros.listen(f"/{kind}_node/pose", wire.POSE) for kind in KINDS}
    scores, memory = [], []
    for minute in range(minutes):
        scores.append(one_minute(ros, minute, poses))
        memory.append({kind: megabytes(node) for kind, node in nodes.items()})
        cells = (f"{kind} NEES {scores[-1][kind]:4.2f} {memory[-1][kind]:.0f} MB" for kind in KINDS)
        print(f"minute {minute + 1:2}: " + " | ".join(cells), flush=True)
    return all(
        all(score[kind] < 6 for score in scores)
        and memory[-1][kind] < 1.05 * memory[0][kind]
        and node.stop() == 0
        and "This is a bug" not in node.log
        for kind, node in nodes.items()
    )


if __name__ == "__main__":
    with live_ros() as (ros, folder):
        save_world(hall(), folder)
        all_well = soak(ros, int(sys.argv[1]) if sys.argv[1:] else 10)
    sys.exit(0 if all_well else "FAILED")
