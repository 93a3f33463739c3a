"""A 3-D lidar and an IMU, live."""

import math

from live import wait_until

from estimator_nodes.core.messages import wire
from estimator_nodes.simulation import Robot, Simulation, hall
from estimator_nodes.simulation.engine import save_world


def test_it_finds_itself_on_a_cloud_map_and_publishes_between_sweeps(ros, tmp_path):
    save_world(hall(), tmp_path)
    poses, maps = (
        ros.listen("/odometry/filtered", wire.ODOMETRY),
        ros.listen("/map_cloud", wire.POINT_CLOUD, latched=True),
    )
    sweeps = ros.listen("/matched_sweep", wire.POINT_CLOUD)
    values = {"cloud0": "points", "imu0": "imu", "motion_model": "inertial", "map_file": tmp_path / "map.pcd"}
    ros.start("ekf", values | {"use_sim_time": True})
    ros.start("simulator", {"sensors": ["cloud", "imu"]})
    wait_until(lambda: maps and len(sweeps) >= 20, "the map, and matched sweeps")

    last, stamp = poses[-1].pose.pose.position, wire.stamp_of(poses[-1].header)
    assert math.dist((last.x, last.y, last.z), Simulation(Robot([])).truth(stamp).translation) < 0.1
    assert sweeps[-1].header.frame_id == "map"
    assert len(poses) > len(sweeps)
