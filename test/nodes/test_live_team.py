import math
import signal

from live import wait_until

from estimator_nodes.core.messages import wire
from estimator_nodes.simulation.engine import save_world, simulation_of
from estimator_nodes.simulation.parameters import SimulatorSettings

NAMES = ["robot1", "robot2", "robot3"]
WORLD = {"robots": 3, "robots_seeing_landmarks": 1, "odometry_tf": False, "clock_rate": 20.0}


def test_three_processes_localize_each_other_and_one_is_killed_and_rejoins(ros, tmp_path):
    simulation = simulation_of(SimulatorSettings(**WORLD))
    save_world(simulation.world, tmp_path)
    poses = {name: ros.listen(f"/{name}/eif_node/pose", wire.POSE) for name in NAMES}

    def start(name, wait=True):
        parameters = {
            "team_topic": "/team",
            "team_members": NAMES,
            "team_ids": [101, 102, 103],
            "odom0": "odom",
        }
        parameters |= {
            "landmarks0": "landmarks",
            "landmarks_file": tmp_path / "landmarks.csv",
            "frequency": 10.0,
        }
        parameters |= {"base_link_frame": f"{name}/base_link", "publish_tf": False, "use_sim_time": True}
        return ros.start("eif", parameters, ["-r", f"__ns:=/{name}"], wait)

    def is_localized(name):
        if not poses[name]:
            return False
        latest = poses[name][-1]
        truth = simulation.truth(wire.stamp_of(latest.header), name)
        error = math.dist(wire.transform_of(latest.pose.pose).translation, truth.translation)
        return error < 0.15 and latest.pose.covariance[0] < 0.15**2

    def wait_until_localized(*names):
        for name in names:
            poses[name].clear()
            wait_until(lambda name=name: is_localized(name), f"{name} to be localized")

    # Nobody is given a pose, and only robot1 sees landmarks.
    nodes = {name: start(name, wait=False) for name in NAMES}
    for node in nodes.values():
        node.wait_for_log("Started.")
    ros.start("simulator", WORLD | {"speed_up": 2.0})
    wait_until_localized(*NAMES)

    nodes["robot3"].stop(signal.SIGKILL)
    wait_until_localized("robot1", "robot2")

    start("robot3")
    wait_until_localized("robot3", "robot1", "robot2")
    assert "Teammate" not in nodes["robot1"].log
