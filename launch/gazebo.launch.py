"""Gazebo Harmonic with our world and robot, three filters, and a node that drives and prints their errors."""

import shlex
from xml.etree import ElementTree

from ament_index_python.packages import get_package_share_path
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from estimator_nodes.nodes import launching


def spawn(robot):
    """`create` replaces the pose in the file with that on its command line."""
    x, y, *_, yaw = ElementTree.parse(robot).findtext("model/pose").split()
    arguments = ["-world", "hall", "-name", "robot", "-file", robot, "-x", x, "-y", y, "-Y", yaw]
    return Node(package="ros_gz_sim", executable="create", arguments=arguments, output="screen")


def gazebo(values):
    options = "-r" if launching.is_true(values["gui"]) else "-r -s --headless-rendering"
    world = shlex.quote(launching.config("gazebo/world.sdf"))  # gz_args goes through a shell
    launch_file = get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"
    return [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(launch_file)),
            launch_arguments={"gz_args": f"{options} {world}", "on_exit_shutdown": "true"}.items(),
        ),
        spawn(launching.config("gazebo/robot.sdf")),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": launching.config("gazebo/bridge.yaml")}],
            output="screen",
        ),
    ]


def actions(values):
    values = values | {"namespace": ""}  # the bridge's topics are global
    return [
        *gazebo(values),
        launching.node("ekf", values | {"map": "", "landmarks": ""}),
        launching.node("eif", values | {"map": ""}),
        launching.node("pf", values | {"landmarks": ""}),
        launching.node("tour", values | {"map": "", "landmarks": ""}, [{"speed": float(values["speed"])}]),
    ]


def generate_launch_description():
    return launching.describe(
        actions,
        launching.config("gazebo/filters.yaml"),
        without=["namespace"],
        use_sim_time=("true", "Follow Gazebo's clock."),
        map=(launching.config("gazebo/map.yaml"), "The particle filter's map."),
        landmarks=(launching.config("gazebo/landmarks.csv"), "The information filter's landmarks."),
        gui=("true", "Show Gazebo's window."),
        speed=("0.5", "How fast the robot drives, in m/s; 0 leaves cmd_vel to you."),
    )
