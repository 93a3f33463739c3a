"""GPS fixes as odometry in the world frame."""

from estimator_nodes.nodes.launching import single_node


def generate_launch_description():
    return single_node("navsat_transform", without=["map", "landmarks"])
