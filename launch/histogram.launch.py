"""The histogram filter."""

from estimator_nodes.nodes.launching import single_node


def generate_launch_description():
    return single_node("histogram")
