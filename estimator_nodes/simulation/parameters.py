"""The parameters of `simulator_node` and `tour_node`."""

from dataclasses import dataclass

from estimator_nodes.core.settings.declare import parameter

_SENSORS = ("odometry", "commands", "landmarks", "lidar", "cloud", "imu", "gps")


@dataclass(frozen=True)
class SimulatorSettings:
    """simulator_node

    It publishes /clock, `map`, `true_landmarks`, and each robot's sensors and `truth`. Leave its own
    `use_sim_time` off.
    """

    world: str = parameter("hall", "Where the robots drive.", choices=("hall", "l_shaped_room", "corridor"))
    sensors: tuple[str, ...] = parameter(
        ("odometry", "landmarks"), "What each robot publishes.", choices=_SENSORS
    )
    robots: int = parameter(
        1, "Several go in namespaces robot1, robot2, ..., with ids 101, 102, ...", at_least=1, at_most=20
    )
    robots_seeing_landmarks: int = parameter(20, "The robots after these sight only each other.", at_least=0)
    odometry_tf: bool = parameter(True, "Publish odom -> base_link. Turn it off if a filter does.")
    wrong_ids: float = parameter(0.02, "The share of sightings with a wrong id.", at_least=0, at_most=1)
    outliers: float = parameter(
        0.02, "The share of sightings and beams that are false.", at_least=0, at_most=1
    )
    kidnap_times: tuple[float, ...] = parameter(
        (), "When the first robot is carried a third of a lap.", unit="s", at_least=0, at_most=1e8
    )
    random_seed: int = parameter(0, "The same seed gives the same run.", at_least=0)
    speed_up: float = parameter(1.0, "Simulated seconds in a real one.", at_least=0.01, at_most=1000)
    clock_rate: float = parameter(
        50.0, "Steps of /clock in a simulated second.", unit="Hz", at_least=1, at_most=1000
    )
    start_delay: float = parameter(
        0.0,
        "Real time for which the clock stands, while other nodes start.",
        unit="s",
        at_least=0,
        at_most=3600,
    )
    duration: float = parameter(
        0.0, "Simulated time after which the clock stops; 0 for never.", unit="s", at_least=0, at_most=1e8
    )
    save_world: str = parameter(
        "", "A folder in which to write map.yaml, map.pcd and landmarks.csv, if it lacks them."
    )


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
