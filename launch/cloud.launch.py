"""A 3-D lidar and an IMU in one extended Kalman filter: on a point-cloud map, or as odometry."""

from estimator_nodes.nodes.launching import config, describe, node


def generate_launch_description():
    return describe(lambda values: [node("ekf", values)], config("robots/cloud.yaml"), without=["landmarks"])
