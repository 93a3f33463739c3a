"""Attitude from a raw IMU, in imu_filter_madgwick's place."""

from estimator_nodes.nodes.launching import single_node


def generate_launch_description():
    return single_node("imu_filter", without=["map", "landmarks"])
