"""One simulated robot and its parameters for each way of using the estimators."""

from typing import NamedTuple

from simulated import engine_from

from estimator_nodes.simulation import CloudLidar, Commands, Gps, Imu, Lidar, Odometry, Sightings, hall
from estimator_nodes.simulation.engine import save_world


class Setup(NamedTuple):
    kinds: tuple
    sensors: list
    parameters: dict

    def engine(self, kind, folder, **changes):
        save_world(hall(), folder)
        values = {"frequency": 10.0} | self.parameters | changes
        values |= {key: str(folder / values[key]) for key in ("landmarks_file", "map_file") if key in values}
        return engine_from(kind, values)


_PLACED = {"set_initial_pose": True}
_LANDMARKS = {"landmarks0": "landmarks", "landmarks_file": "landmarks.csv"} | _PLACED
_WHEELS, _CAMERA, _IMU = Odometry(rate=10), Sightings(rate=3), Imu(rate=20, orientation_noise=0.01)
_GPS = {"gps0": "fix", "datum": [48.0, 11.0, 0.0]}

SETUPS = {
    "landmarks": Setup(
        ("ekf", "iekf", "eif", "ukf", "pf", "histogram"), [_WHEELS, _CAMERA], {"odom0": "odom"} | _LANDMARKS
    ),
    "commands and no ids": Setup(
        ("ekf",),
        [Commands(), Sightings(rate=3, fields=("x", "y"))],
        {"command_topic": "cmd_vel", "max_hypotheses": 4, "calibrate": ["turn_scale", "range_scale"]}
        | _LANDMARKS,
    ),
    "team": Setup(
        ("eif",),
        [_WHEELS, _CAMERA],
        {"team_topic": "/team", "team_members": ["a"], "team_ids": [101], "team_name": "a"} | _LANDMARKS,
    ),
    "lidar": Setup(
        ("pf", "histogram"), [_WHEELS, Lidar(rate=3, beams=90)], {"map_file": "map.yaml"} | _PLACED
    ),
    "3-D lidar and IMU": Setup(
        ("ekf",),
        [CloudLidar(rate=2, rings=12, columns=120), _IMU],
        {"cloud0": "points", "imu0": "imu", "motion_model": "inertial", "map_file": "map.pcd"} | _PLACED,
    ),
    "2-D lidar and wheels": Setup(
        ("eif",), [_WHEELS, Lidar(rate=2, beams=180)], {"scan0": "scan", "odom0": "odom"}
    ),
    "odometry and IMU": Setup(
        ("ekf", "eif", "ukf"),
        [Odometry(rate=10, tf=False), _IMU],
        {"odom0": "odom", "odom0_fuse": ["x", "y", "z", "vx", "vy", "vz"], "imu0": "imu"}
        | {"imu0_fuse": ["roll", "pitch", "yaw", "vroll", "vpitch", "vyaw", "ax", "ay"]},
    ),
    "wheels and GPS": Setup(("ekf", "eif", "pf"), [_WHEELS, Gps()], {"odom0": "odom"} | _GPS),
    "inertial": Setup(
        ("ekf", "eif", "ukf"), [_IMU, Gps()], {"motion_model": "inertial", "imu0": "imu"} | _GPS
    ),
}
EVERY_RUN = [(name, kind) for name, setup in SETUPS.items() for kind in setup.kinds]
