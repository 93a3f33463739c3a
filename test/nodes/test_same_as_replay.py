"""What is tuned on a bag is what the robot runs."""

import lockstep
import numpy as np
import pytest
from live import wait_until
from simulated import latest

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.node import Node
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import wire
from estimator_nodes.core.settings.loading import load
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.replay.driver import play


def replayed(kind, parameters, messages):
    """The messages that the node reads, and the estimate of each tick that gives one."""
    name = f"/{kind}_node"
    node = Node(build_engine(kind, load(EstimatorSettings, parameters, variant=kind).settings, name), name)
    # Each is delivered at its cycle's time, since a live timer counts from 0 and a replay's from the start.
    heard = [(lockstep.cycle_of(each), *each[1:]) for each in messages if each[1] in dict(node.inputs)]
    return heard, {now: latest(cycle) for _, now, cycle in play([node], heard) if latest(cycle)}


def assert_live_equals_replay(ros, kind, parameters, messages):
    name, parameters = f"/{kind}_node", parameters | lockstep.PARAMETERS
    process = ros.start(kind, parameters, wait=False)
    messages, expected = replayed(kind, parameters, messages)
    poses, transforms = ros.listen(f"{name}/pose", wire.POSE), ros.listen("/tf", wire.TF)
    process.wait_for_log("Started.")
    lockstep.connect(ros, name, messages)
    lockstep.tick_until(ros, messages[0][0] - lockstep.PERIOD, lambda: "Status:" in process.log)

    lockstep.play(ros, name, messages, lambda tick: len(poses) >= sum(now <= tick for now in expected))

    assert len(poses) == len(expected) > 20
    for pose, estimate in zip(poses, expected.values(), strict=True):
        assert wire.stamp_of(pose.header) == estimate.stamp
        assert wire.transform_of(pose.pose.pose).planar == pytest.approx(estimate.pose.planar, abs=1e-9)
        np.testing.assert_allclose(pose.pose.covariance, estimate.pose_covariance.flat, atol=1e-12)
    wait_until(lambda: any(each.transforms[0].header.frame_id == "map" for each in transforms), "map -> odom")
    assert process.stop() == 0
    assert "another publisher" not in process.log  # it knows its own transforms
    assert "Traceback" not in process.log


@pytest.mark.parametrize("kind", ["ekf", "eif", "ukf", "pf", "histogram"])
def test_a_live_node_gives_replays_estimates_of_a_simulation(ros, kind, robot, simulation):
    assert_live_equals_replay(ros, kind, robot, simulation.messages(3))


@pytest.mark.parametrize("kind", ["ekf", "eif", "pf"])
def test_a_live_node_gives_replays_estimates_of_a_recording(ros, kind, recordings):
    woods = recordings / "woods"
    start = map(float, (woods / "start.txt").read_text().split())
    parameters = {
        "odom0": "odom",
        "landmarks0": "landmarks",
        "landmarks_file": str(woods / "landmarks.csv"),
        "set_initial_pose": True,
        **dict(zip(("initial_pose.x", "initial_pose.y", "initial_pose.yaw"), start, strict=True)),
    }
    with Bag(woods / "bag") as bag:
        messages = list(bag.messages(stop=bag.start + 8 * SECOND))
    assert_live_equals_replay(ros, kind, parameters, messages)
