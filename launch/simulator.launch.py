"""A simulated robot, which publishes the clock."""

from estimator_nodes.nodes.launching import single_node


def generate_launch_description():
    return single_node("simulator", without=["map", "landmarks", "use_sim_time"])
