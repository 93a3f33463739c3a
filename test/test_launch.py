"""The launch files, started by the real launch_ros wherever that is installed."""

import math
import os
import sys
from pathlib import Path

import lockstep
import pytest
from live import wait_until
from pages import commands, run_shell

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.simulation import START, Gps, Imu, Lidar, Odometry, Robot, Simulation, hall
from estimator_nodes.simulation.engine import save_world

pytest.importorskip("launch_ros")

ROOT = Path(__file__).parents[1]
ROS2_LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import AnyLaunchDescriptionSource

source, arguments = AnyLaunchDescriptionSource(sys.argv[1]), [each.split(":=") for each in sys.argv[2:]]
service = LaunchService(noninteractive=True)
include = IncludeLaunchDescription(source, launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """This checkout, laid out as colcon would install it."""
    prefix = tmp_path / "install"
    for folder in ("share/ament_index/resource_index/packages", "lib/estimator_nodes"):
        (prefix / folder).mkdir(parents=True)
    (prefix / "share/ament_index/resource_index/packages/estimator_nodes").touch()
    (prefix / "share/estimator_nodes").symlink_to(ROOT)
    from estimator_nodes.nodes import executables

    for name in (name for name, value in vars(executables).items() if hasattr(value, "__wrapped__")):
        script = prefix / f"lib/estimator_nodes/{name}_node"
        script.write_text(f"#!{sys.executable}\nfrom {executables.__name__} import {name}\n{name}()\n")
        script.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix), prepend=":")
    return os.environ["AMENT_PREFIX_PATH"]


@pytest.fixture
def launch(ros, installed, tmp_path):
    save_world(hall(), tmp_path)

    def start(name, **arguments):
        words = [f"{key}:={value}" for key, value in arguments.items()]
        command = [sys.executable, "-c", ROS2_LAUNCH, ROOT / f"launch/{name}.launch.py", *words]
        return ros.run(command, AMENT_PREFIX_PATH=installed, PYTHONUNBUFFERED="1")

    return start


def assert_follows_the_truth(poses):
    truth = Simulation(Robot([])).truth

    def error():
        pose = wire.transform_of(poses[-1].pose.pose)
        return math.dist(pose.translation, truth(wire.stamp_of(poses[-1].header)).translation)

    wait_until(
        lambda: poses and wire.stamp_of(poses[-1].header) > START + 3 * SECOND, "estimates on the move"
    )
    wait_until(lambda: error() < 0.15, "an estimate near the truth")


@pytest.mark.parametrize("path", sorted((ROOT / "launch").glob("*.launch.py")), ids=lambda path: path.name)
def test_every_launch_file_loads_and_describes_its_arguments(installed, path):
    from launch.launch_description_sources import get_launch_description_from_any_launch_file

    arguments = get_launch_description_from_any_launch_file(str(path)).get_launch_arguments()
    assert arguments
    assert all(each.description.endswith(".") or "Valid choices" in each.description for each in arguments)


@pytest.mark.parametrize("kind", ["ekf", "eif", "ukf", "pf", "histogram"])
def test_each_filters_launch_file_tracks_the_simulator(ros, launch, kind):
    poses = ros.listen(f"/robot1/{kind}_node/pose", wire.POSE)
    world = {} if kind == "pf" else {"landmarks": "landmarks.csv"}
    launched = launch(kind, namespace="robot1", use_sim_time=True, **world)
    launched.wait_for_log("Started.")
    launch("simulator", namespace="robot1")
    assert_follows_the_truth(poses)
    assert launched.stop() == 0
    assert "finished cleanly" in launched.log


def test_the_mapping_launch_file_maps_the_simulators_world(ros, launch, tmp_path):
    (tmp_path / "by_odometry.yaml").write_text("mapping_node: {ros__parameters: {map_frame: odom}}")
    maps = ros.listen("/map", wire.GRID, latched=True)
    launch("mapping", params_file="by_odometry.yaml", use_sim_time=True)
    ros.start("simulator", {"sensors": ["odometry", "lidar"]}, ["-r", "map:=true_map"])
    wait_until(lambda: maps and (maps[-1].data > 65).sum() > 100, "walls on the map")


def test_the_navsat_launch_file_turns_fixes_into_odometry(ros, launch, tmp_path):
    (tmp_path / "navsat.yaml").write_text("navsat_transform: {ros__parameters: {use_odometry_yaw: true}}")
    positions = ros.listen("/odometry/gps", wire.ODOMETRY)
    launch("navsat_transform", params_file="navsat.yaml", use_sim_time=True).wait_for_log("Started.")
    remappings = ["-r", "fix:=gps/fix", "-r", "odom:=odometry/filtered"]
    ros.start("simulator", {"sensors": ["odometry", "gps"]}, remappings)
    wait_until(lambda: positions and positions[-1].pose.pose.position.x > 2, "fixes along the way")


def test_the_team_launch_file_localizes_a_robot_that_sees_no_landmark(ros, launch):
    statuses = ros.listen("/robot2/eif_node/status", wire.DIAGNOSTIC_STATUS, latched=True)
    launch("team", robots=2)
    wait_until(lambda: any(each.message == "tracking" for each in statuses), "robot2 to be found")


@pytest.mark.parametrize("told", [{"params_file": "own.yaml"}, {"imu": "imu/data", "use_sim_time": True}])
def test_the_gps_launch_file_joins_its_three_nodes_in_one_process(ros, launch, tmp_path, told):
    text = (ROOT / "config/gps.yaml").read_text().replace("imu0: imu", "imu0: imu/data")
    (tmp_path / "own.yaml").write_text(text + "/**: {ros__parameters: {use_sim_time: true}}")
    poses = ros.listen("/odometry/global", wire.ODOMETRY)
    positions = ros.listen("/odometry/gps", wire.ODOMETRY)
    launched = launch("gps", fix="fix", **told)
    wait_until(lambda: launched.log.count("Started.") == 3, "the three nodes")
    imu = Imu(topic="imu/data", orientation_noise=0.005)
    simulation = Simulation(Robot([Odometry(tf=False), imu, Gps(noise=0.02)]))
    messages = list(simulation.messages(6))
    lockstep.connect(ros, "/navsat_transform", messages)
    lockstep.tick_until(ros, START - lockstep.PERIOD, lambda: launched.log.count("Status:") == 2)

    def is_done(tick):
        return poses and wire.stamp_of(poses[-1].header) >= tick

    lockstep.play(ros, "/navsat_transform", messages, is_done)

    assert_follows_the_truth(poses)
    assert positions
    assert launched.log.count("process started") == 1


@pytest.mark.parametrize("is_composed", [True, False])
def test_the_stack_takes_nav2s_arguments_and_file(ros, launch, tmp_path, is_composed):
    (tmp_path / "nav2.yaml").write_text(
        "amcl: {ros__parameters: {base_frame_id: base_link, set_initial_pose: true}}\n"
        "map_server: {ros__parameters: {yaml_filename: map.yaml}}\n"
    )
    poses, transforms = ros.listen("/robot1/amcl/pose", wire.POSE), ros.listen("/robot1/tf", wire.TF)
    nav2 = {
        "autostart": "True",
        "use_composition": is_composed,
        "container_name": "nav2",
        "use_respawn": "False",
    }
    stack = launch("localization", namespace="robot1", params_file="nav2.yaml", use_sim_time=True, **nav2)
    wait_until(lambda: stack.log.count("Started.") == 2, "both nodes")
    remappings = ["-r", "__ns:=/robot1", "-r", "/tf_static:=tf_static", "-r", "map:=true_map"]
    ros.start("simulator", {"sensors": ["odometry", "lidar", "imu"], "odometry_tf": False}, remappings)

    assert_follows_the_truth(poses)
    edges = {(edge.header.frame_id, edge.child_frame_id) for each in transforms for edge in each.transforms}
    assert edges == {("map", "odom"), ("odom", "base_link")}
    assert "[ERROR]" not in stack.log
    assert ("stack_node" in stack.log) == is_composed


def test_a_bag_plays_into_a_live_node_without_its_recorded_correction(ros, launch, tmp_path):
    wrong = Transform.from_planar(100, 0, 0)
    with BagWriter(tmp_path / "bag") as bag:
        for message in Simulation(Robot([Odometry(), Lidar()])).messages(8):
            bag.write(*message)
            bag.write(message.now, "/tf", wire.TF, encode.transforms([(message.now, "map", "odom", wrong)]))
    poses, transforms = ros.listen("/pf_node/pose", wire.POSE), ros.listen("/tf", wire.TF)

    launched = launch("bag", bag="bag", map="map.yaml")

    assert_follows_the_truth(poses)
    launched.wait_for_log("has ended")
    corrections = [edge for each in transforms for edge in each.transforms if edge.child_frame_id == "odom"]
    assert corrections
    assert all(edge.transform.translation.x < 50 for edge in corrections)


@pytest.mark.parametrize("given", [{}, {"use_sim_time": False, "autostart": True}])
def test_the_parameter_file_holds_unless_an_argument_is_given(ros, launch, tmp_path, given):
    (tmp_path / "nav2.yaml").write_text(
        "amcl: {ros__parameters: {use_sim_time: true, autostart_node: false}}"
    )
    stack = launch("localization", params_file="nav2.yaml", **given)
    wait_until(lambda: stack.log.count("Started.") == 2, "both nodes")
    for node in ("amcl", "ekf_node"):
        answer = ros.call(
            f"/{node}/get_parameters", "rcl_interfaces/srv/GetParameters", names=["use_sim_time"]
        )
        assert answer.values[0].bool_value == (not given)
    state = ros.call("/amcl/get_state", "lifecycle_msgs/srv/GetState").current_state.label
    assert state == ("active" if given else "unconfigured")


def test_a_missing_parameter_file_stops_the_launch(launch):
    launched = launch("ekf", params_file="absent.yaml")
    assert launched.wait() == 1
    assert "absent.yaml does not exist" in launched.log


def test_substitutions_in_the_parameter_file_are_expanded(ros, launch, tmp_path):
    (tmp_path / "nav2.yaml").write_text(
        "# $(not one) in a comment\n"
        "amcl: {ros__parameters: {map_topic: $(env FLOOR first)_floor}}\n"
        "map_server:\n  ros__parameters:\n"
        "    yaml_filename: $(find-pkg-share estimator_nodes)/config/gazebo/map.yaml\n"
    )
    maps = ros.listen("/first_floor", wire.GRID, latched=True)
    launch("localization", params_file="nav2.yaml", use_ekf=False)
    wait_until(lambda: maps, "the map")
    assert ros.call("/map_server/map", "nav_msgs/srv/GetMap").map.info.width == maps[0].info.width


@pytest.mark.parametrize(
    ("text", "cause"),
    [("$(find-pkg-share absent)", "package 'absent' not found"), ("$(find a)", "Unknown substitution: find")],
)
def test_a_substitution_that_fails_stops_the_launch(launch, tmp_path, text, cause):
    (tmp_path / "nav2.yaml").write_text(f"amcl: {{ros__parameters: {{map_file: {text}/a.yaml}}}}")
    launched = launch("localization", params_file="nav2.yaml")
    assert launched.wait() == 1
    assert f"nav2.yaml has a $(...) that cannot be expanded: {cause}" in launched.log


@pytest.mark.parametrize(("tutorial", "node"), [("replace-amcl", "amcl"), ("gps-rover", "ekf_node")])
def test_a_tutorials_live_step_follows_the_simulator(ros, launch, tmp_path, monkeypatch, tutorial, node):
    name = f"tutorials/{tutorial}"
    monkeypatch.chdir(tmp_path)
    run_shell(name, monkeypatch.chdir)
    [(file, *arguments)] = commands(name, "ros2 launch estimator_nodes")
    [simulated] = commands(name, "ros2 run estimator_nodes simulator_node --ros-args")
    values = dict(argument.split(":=") for argument in arguments)
    values |= {key: Path(value).resolve() for key, value in values.items() if Path(value).exists()}
    poses = ros.listen(f"/{node}/pose", wire.POSE)

    launch(file.removesuffix(".launch.py"), use_sim_time=True, **values).wait_for_log("Started.")
    ros.start("simulator", arguments=simulated)
    assert_follows_the_truth(poses)


PRINT_PARAMETERS = """
import signal, rclpy
rclpy.init()
node = rclpy.create_node("unnamed", automatically_declare_parameters_from_overrides=True)
for name, parameter in node.get_parameters_by_prefix("").items():
    print(f"{node.get_name()}: {name} = {parameter.value}")
signal.pause()
"""


@pytest.mark.parametrize("use_composition", [False, True])
def test_where_nav2_is_installed_its_map_server_and_manager_take_over(ros, launch, tmp_path, use_composition):
    """Nav2's two programs have no wheels, so stand-ins say what they were told."""
    for program in ("map_server", "lifecycle_manager"):
        (tmp_path / f"install/share/ament_index/resource_index/packages/nav2_{program}").touch()
        script = tmp_path / f"install/lib/nav2_{program}/{program}"
        script.parent.mkdir()
        script.write_text(f"#!{sys.executable}{PRINT_PARAMETERS}")
        script.chmod(0o755)
    (tmp_path / "nav2.yaml").write_text("amcl: {ros__parameters: {map_topic: floor}}")

    stack = launch(
        "localization",
        params_file="nav2.yaml",
        map="map.yaml",
        use_ekf=False,
        use_composition=use_composition,
    )

    stack.wait_for_log("lifecycle_manager_localization: node_names = ['map_server', 'amcl']")
    stack.wait_for_log("map_server: yaml_filename = map.yaml")
    stack.wait_for_log("map_server: topic_name = floor")
    stack.wait_for_log("Started.")
    assert ros.call("/amcl/get_state", "lifecycle_msgs/srv/GetState").current_state.label == "unconfigured"
    assert "a map of" not in stack.log
