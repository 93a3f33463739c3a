"""What one member of a simulated team spends, against the same robot alone."""

import tempfile
import time
from pathlib import Path

from estimator_nodes.assembly.engine import build_engine
from estimator_nodes.assembly.settings import EstimatorSettings
from estimator_nodes.core.settings.loading import load
from estimator_nodes.offline.replay import Link, LinkQuality, Node, play
from estimator_nodes.simulation import Odometry, Sightings, Simulation, hall, team
from estimator_nodes.simulation.engine import save_world

DURATION = 10.0
SENSORS = [Odometry(tf=False), Sightings()]  # 20 Hz, and 5 Hz all round to 6 m


def member(robot, robots, landmarks, in_team=True):
    values = {"odom0": "odom", "landmarks0": "landmarks", "landmarks_file": landmarks, "publish_tf": False}
    values["base_link_frame"] = f"{robot.namespace}/base_link"
    if in_team:
        values |= {"team_topic": "/team", "team_ids": [each.id for each in robots]}
        values["team_members"] = [each.namespace for each in robots]
    name = f"/{robot.namespace}/eif_node"
    return Node(
        build_engine("eif", load(EstimatorSettings, values, variant="eif").settings, name), name, robot=name
    )


def cost(size, landmarks, in_team=True, delay=0.05):
    """The share of a core, and the bytes sent each second, for one robot."""
    robots = team(size, SENSORS)
    messages = list(Simulation(*robots).messages(DURATION))
    nodes = [member(robot, robots, landmarks, in_team) for robot in robots]
    link, began = Link(nodes, LinkQuality(delay=delay)), time.process_time()
    for _ in play(nodes, messages, link):
        pass
    return (time.process_time() - began) / DURATION / size, link.bytes_sent.total() / DURATION / size


def main():
    with tempfile.TemporaryDirectory() as folder:
        save_world(hall(), Path(folder))
        landmarks = f"{folder}/landmarks.csv"
        cost(2, landmarks)  # loads the kernels
        print("robots  CPU a robot  times alone  sends kB/s  hears kB/s")
        for size in (2, 5, 10, 20):
            (alone, _), (cpu, sent) = cost(size, landmarks, in_team=False), cost(size, landmarks)
            heard = sent * (size - 1)
            print(f"{size:6}  {cpu:11.1%}  {cpu / alone:11.1f}  {sent / 1e3:10.1f}  {heard / 1e3:10.1f}")


if __name__ == "__main__":
    main()
