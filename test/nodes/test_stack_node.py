"""Several nodes in one process."""

import lockstep
import pytest
from live import wait_until
from manager import INACTIVE, Manager
from simulated import latest
from stacks import CONFIG, GPS_NODES, GPS_REMAPS, indoors, outdoors, repeated

from estimator_nodes.core.messages import wire
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.errors import InputError
from estimator_nodes.nodes.arguments import Arguments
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


def assert_live_equals_replay(ros, params, names, simulation, remaps=(), odometry=None, **values):
    """A node whose `odometry` topic another reads is heard there, since its pose leaves before that does."""
    values = lockstep.PARAMETERS | {key.replace("__", ":"): value for key, value in values.items()}
    process = ros.start("stack", values, ["--params-file", params, *repeated("-r", remaps)], wait=False)
    messages = list(simulation.messages(4))
    expected = replayed(
        Setup(
            ParameterFile.read(params),
            names,
            overrides=values,
            remappings=dict(each.split(":=") for each in remaps),
        ),
        messages,
    )
    poses = {name: ros.listen(f"{name}/pose", wire.POSE) for name in expected}
    poses |= {name: ros.listen(topic, wire.ODOMETRY) for name, topic in (odometry or {}).items()}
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
    odometry = {"/ekf_filter_node_map": "/odometry/global"}
    assert_live_equals_replay(ros, CONFIG / "gps.yaml", GPS_NODES, outdoors(), GPS_REMAPS, odometry)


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


FLEET = """
/robot1/ekf_a: {ros__parameters: {odom0: odom, frequency: 11.0}}
/robot2/ekf_a: {ros__parameters: {odom0: odom, frequency: 12.0}}
/robot2/navsat_transform: {ros__parameters: {delay: 3.0}}
"""


def members(tmp_path, *words):
    """Each node's name and the values that it gets."""
    pytest.importorskip("rclpy")
    from estimator_nodes.nodes.stack import _programs

    (tmp_path / "fleet.yaml").write_text(FLEET)
    names = [word for word in words if ":=" not in word]
    options = [each for word in words if ":=" in word for each in ("-r" if word[0] == "_" else "-p", word)]
    arguments = Arguments.parse(
        ["stack_node", *names, "--ros-args", "--params-file", str(tmp_path / "fleet.yaml"), *options]
    ).shared()
    return {each.names[0]: arguments.meant_for(each.names[0]) for each in _programs(arguments)}


def test_an_assignment_adds_to_a_block_in_any_namespace(tmp_path):
    ((name, own),) = members(tmp_path, "navsat_transform", "navsat_transform:frequency:=5.0").items()
    assert (name, own.values_for(name)) == ("/robot2/navsat_transform", {"delay": 3.0, "frequency": 5.0})


def test_a_namespace_picks_its_robots_blocks_and_a_node_left_without_one_is_told(tmp_path):
    found = members(tmp_path, "ekf_a", "navsat_transform", "__ns:=/robot1", "use_sim_time:=true")
    assert found["/robot1/ekf_a"].values_for("/robot1/ekf_a")["frequency"] == 11
    assert not found["/robot1/ekf_a"].misaddressed("/robot1/ekf_a")
    assert found["/robot1/navsat_transform"].misaddressed("/robot1/navsat_transform")


@pytest.mark.parametrize(
    ("word", "error"),
    [("ekf_b:frequency:=5.0", "-p ekf_b: names no node that runs"), ("mapping_node", "cannot join a stack")],
)
def test_what_is_meant_for_no_node_of_a_stack_is_refused(tmp_path, word, error):
    with pytest.raises(InputError, match=error):
        members(tmp_path, word)


def test_a_node_that_reads_anothers_output_as_the_wrong_type_ends_neither(ros, tmp_path):
    (tmp_path / "clash.yaml").write_text(
        "ekf_a: {ros__parameters: {odom0: ekf_b/pose, odom0_fuse: [vx], publish_tf: false}}\n"
        "ekf_b: {ros__parameters: {odom0: odom}}\n"
    )
    process = ros.start("stack", arguments=["--params-file", "clash.yaml"])
    process.wait_for_log("/ekf_b/pose cannot be published as")
    assert process.stop() == 0
