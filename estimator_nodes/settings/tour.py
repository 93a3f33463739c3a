"""The parameters of `tour_node`."""

from dataclasses import dataclass

from estimator_nodes.settings.declare import parameter


@dataclass(frozen=True)
class TourSettings:
    """tour_node

    It drives the robot round our Gazebo world, and compares estimates with the simulator's truth.
    """

    estimates: tuple[str, ...] = parameter(
        ("odom", "ekf_node/pose", "eif_node/pose", "pf_node/pose"),
        "The topics to score, each Odometry or PoseWithCovarianceStamped.",
    )
    speed: float = parameter(
        0.5, "How fast to drive; 0 leaves cmd_vel to you.", unit="m/s", at_least=0, at_most=1
    )
    start_delay: float = parameter(
        5.0, "How long to stand first, while the filters start.", unit="s", at_least=0, at_most=3600
    )
