"""Simulated recordings, for trying the commands before there is a bag of a real robot."""

from pathlib import Path

from estimator_nodes.clock import SECOND
from estimator_nodes.core.settings.parameter_files import write_parameter_file
from estimator_nodes.files.clouds import write_cloud
from estimator_nodes.files.maps import write_map
from estimator_nodes.files.trajectories import stamp_text
from estimator_nodes.models.transform import Transform
from estimator_nodes.offline.bags import BagWriter
from estimator_nodes.simulation import START, CloudLidar, Gps, Imu, Lidar, Odometry, Robot, Route, Simulation
from estimator_nodes.simulation.drone import Drone

_AMCL = {
    "base_frame_id": "base_link",
    "scan_topic": "scan",
    "robot_model_type": "nav2_amcl::DifferentialMotionModel",
    "laser_model_type": "likelihood_field",
    "min_particles": 500,
    "max_particles": 2000,
    "update_min_d": 0.25,
    "update_min_a": 0.2,
}


def write_indoor(folder: Path) -> None:
    """A robot with wheels and a lidar, carried across the hall half way. With a map and AMCL's file."""
    simulation = Simulation(Robot([Odometry(rate=10), Lidar()], kidnaps={20: 12}))
    _record(simulation, 40, folder)
    write_map(folder / "map.yaml", simulation.world.grid())
    write_parameter_file(folder / "nav2_params.yaml", {"amcl": _AMCL})


def write_rover(folder: Path) -> None:
    """A rover with wheels, a gyro and GPS, which loses its fix for a while on one lap of a field."""
    antenna = Transform((-0.3, 0.0, 0.8), (0.0, 0.0, 0.0, 1.0))
    sensors = [Odometry(rate=10), Imu(rate=10), Gps(rate=2, mount=antenna, outages=[(38, 48)])]
    field = Route([(-4, 0), (28, 0), (28, 16), (-4, 16)], radius=4)
    _record(Simulation(Robot(sensors, route=field, speed=1.5)), 60, folder)


def write_cloud_lidar(folder: Path) -> None:
    """A robot with a 3-D lidar and an IMU, in the hall. With a point-cloud map."""
    simulation = Simulation(Robot([CloudLidar(), Imu(rate=50)], speed=1.5, stops=[(0, 1)]))
    _record(simulation, 15, folder)
    write_cloud(folder / "map.pcd", simulation.world.cloud())


def write_drone(folder: Path) -> None:
    """A quadcopter that stands for five seconds, and then flies figures of eight."""
    _record(Drone(seconds=41), 40, folder)


def _record(simulation: Simulation | Drone, duration: int, folder: Path) -> None:
    with BagWriter(folder / "bag") as bag:
        bag.write_all(simulation.messages(duration))
    with (folder / "truth.tum").open("w") as file:
        for stamp in range(START, START + duration * SECOND + 1, SECOND // 5):
            pose = simulation.truth(stamp)
            print(stamp_text(stamp), *pose.translation, *pose.rotation, file=file)
