"""Play a bag with its clock into a live node, leaving out the recorded transform that the node replaces."""

import sys

from launch.actions import RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessIO
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from estimator_nodes.nodes import launching


def player(values):
    texts = {name: ParameterValue(values[name], value_type=str) for name in ("bag", "drop_tf")}
    return Node(
        executable=sys.executable,
        exec_name="player",
        arguments=["-c", "from estimator_nodes.offline.executables import player; player()"],
        parameters=[{**texts, "rate": float(values["rate"]), "use_sim_time": False}],
        output="screen",
        on_exit=Shutdown(),
    )


def actions(values):
    kind = values["filter"]
    params_file = values["params_file"] or launching.config(f"{kind}.yaml")
    fixed = {"params_file": params_file, "log_level": "info"}
    estimator = launching.node(kind, values | fixed, on_exit=Shutdown())
    waiting = [player(values)]

    def play_once_started(output):
        """A first start compiles kernels, and would miss the beginning of the bag."""
        return waiting.pop() if waiting and b"Started." in output.text else None

    handler = OnProcessIO(target_action=estimator, on_stdout=play_once_started, on_stderr=play_once_started)
    return [RegisterEventHandler(handler), estimator]


def generate_launch_description():
    return launching.describe(
        actions,
        params_file="",
        without=["log_level"],
        use_sim_time=("true", "Follow the bag's clock."),
        bag=(None, "A ROS 2 bag's folder or file, or a ROS 1 bag."),
        filter=("pf", "ekf, eif, ukf, pf or histogram."),
        rate=("1.0", "Recorded seconds in a real one."),
        drop_tf=("odom", "The frame whose recorded transform is left out; base_link if the node sends that."),
    )
