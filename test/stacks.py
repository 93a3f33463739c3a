"""The two stacks that most robots run."""

from pathlib import Path

from estimator_nodes.simulation import Gps, Imu, Lidar, Odometry, Robot, Simulation

CONFIG = Path(__file__).parents[1] / "config"
GPS_NODES = ("ekf_filter_node_odom", "ekf_filter_node_map", "navsat_transform")
GPS_REMAPS = (
    "ekf_filter_node_odom:odometry/filtered:=odometry/local",
    "ekf_filter_node_map:odometry/filtered:=odometry/global",
    "navsat_transform:odometry/filtered:=odometry/global",
)


def indoors(tf=False):
    return Simulation(Robot([Odometry(tf=tf), Imu(), Lidar()]), seed=1)


def outdoors(tf=False):
    wheels, fixes = Odometry(tf=tf, scale=1.05), Gps(topic="gps/fix", noise=0.02)
    return Simulation(Robot([wheels, Imu(orientation_noise=0.005), fixes]), seed=1)


def repeated(flag, values):
    return [word for value in values for word in (flag, value)]
