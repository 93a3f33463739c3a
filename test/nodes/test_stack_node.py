"""Several nodes in one process."""

import lockstep
import pytest
from live import wait_until
from manager import INACTIVE, Manager
from simulated import latest
from stacks import CONFIG, GPS_NODES, GPS_REMAPS, indoors, outdoors, repeated

from estimator_nodes.core.messages import wire
from estimator_nodes.offline.replay.driver import play
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.simulation.engine import save_world


def replayed(setup, messages):
    """By node, the estimate of each tick that gives one."""
    nodes = [setup.build(each) for each in setup.configure()]
    found = {}
    for node, now, cycle in play(nodes, [(lockstep.cycle_of(each), *each[1:]) for each in messages]):
        if latest(cycle):
            found.setdefault(node.name, {})[now] = latest(cycle)
    return found


def assert_live_equals_replay(ros, params, names, simulation, remaps=(), **values):
    values = lockstep.PARAMETERS | {key.replace("__", ":"): value for key, value in values.items()}
    process = ros.start("stack", values, ["--params-file", params, *repeated("-r", remaps)], wait=False)
    messages = list(simulation.messages(4))
    expected = replayed(
        Setup(params, names, overrides=values, remappings=dict(each.split(":=") for each in remaps)), messages
    )
    poses = {name: ros.listen(f"{name}/pose", wire.POSE) for name in expected}
    wait_until(lambda: process.log.count("Started.") == len(names), "all the nodes")
    lockstep.connect(ros, f"/{names[0]}", messages)
    lockstep.tick_until(ros, messages[0][0] - lockstep.PERIOD, lambda: process.log.count("Status:") >= 2)

    def is_done(tick):
        return all(len(poses[name]) >= sum(now <= tick for now in expected[name]) for name in expected)

    lockstep.play(ros, f"/{names[0]}", messages, is_done)

    assert len(expected) == 2
    for name, estimates in expected.items():
        assert len(poses[name]) == len(estimates) > 20
        for pose, estimate in zip(poses[name], estimates.values(), strict=True):
            assert wire.stamp_of(pose.header) == estimate.stamp
            assert wire.transform_of(pose.pose.pose).planar == pytest.approx(estimate.pose.planar, abs=1e-9)
    assert process.stop() == 0
    assert "[ERROR]" not in process.log


def test_the_gps_trio_gives_what_its_replay_gives(ros):
    assert_live_equals_replay(ros, CONFIG / "gps.yaml", GPS_NODES, outdoors(), GPS_REMAPS)


def test_the_ekf_and_the_particle_filter_give_what_their_replay_gives(ros, tmp_path):
    save_world(indoors().world, tmp_path)
    on_map = {"amcl__map_file": str(tmp_path / "map.yaml"), "amcl__set_initial_pose": True}
    assert_live_equals_replay(ros, CONFIG / "localization.yaml", ["amcl", "ekf_node"], indoors(), **on_map)


def test_each_node_has_its_own_parameters_and_lifecycle_and_a_broken_one_stops_no_other(ros, tmp_path):
    (tmp_path / "stack.yaml").write_text(
        "amcl: {ros__parameters: {frequency: 7.0, scan_topic: scan}}\n"
        "ekf_node: {ros__parameters: {odom0: odom, frequency: 11.0}}\n"
        "ukf_node: {ros__parameters: {odom0: odom, frequency: often}}\n"
        "planner: {ros__parameters: {frequency: 1.0}}\n"
    )
    statuses = ros.listen("/ekf_node/status", wire.DIAGNOSTIC_STATUS, latched=True)
    process = ros.start("stack", {"use_sim_time": True}, ["--params-file", "stack.yaml"])
    assert "stack.yaml: ukf_node.frequency is 'often'" in process.wait_for_log("/ukf_node is left out")
    for name, frequency in (("amcl", 7), ("ekf_node", 11)):
        answer = ros.call(f"/{name}/get_parameters", "rcl_interfaces/srv/GetParameters", names=["frequency"])
        assert answer.values[0].double_value == frequency

    assert Manager(ros, "amcl").change("deactivate") == INACTIVE
    ros.start("simulator", {"sensors": ["odometry"], "odometry_tf": False})

    wait_until(lambda: any(each.message == "tracking" for each in statuses), "the EKF to track")
    assert "planner" not in ros.node.get_node_names()


def test_without_a_parameter_file_it_says_how_to_call_it(ros):
    process = ros.start("stack", wait=False)
    assert process.wait() == 1
    assert "--ros-args --params-file FILE" in process.log
