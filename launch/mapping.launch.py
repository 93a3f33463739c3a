"""An occupancy grid from scans at known poses."""

from estimator_nodes.nodes.launching import single_node


def generate_launch_description():
    return single_node("mapping", without=["map", "landmarks"])
