"""A small simulated world, for the demo and for tests. It shares no model with the estimators.

simulation = Simulation(Robot([Odometry(), Sightings(outliers=0.05)], kidnaps={30: 12}), seed=1)
for now, topic, message_type, data in simulation.messages(duration=60):
    true_pose = simulation.truth(now)
"""

from estimator_nodes.simulation.motion_sensors import SimulatedCommands as Commands
from estimator_nodes.simulation.motion_sensors import SimulatedImu as Imu
from estimator_nodes.simulation.motion_sensors import SimulatedOdometry as Odometry
from estimator_nodes.simulation.motion_sensors import SimulatedTruth as Truth
from estimator_nodes.simulation.robot import START, Message, Robot
from estimator_nodes.simulation.route import Route
from estimator_nodes.simulation.run import Simulation, team
from estimator_nodes.simulation.world import World, box, corridor, hall, l_shaped_room
from estimator_nodes.simulation.world_sensors import SimulatedCloudLidar as CloudLidar
from estimator_nodes.simulation.world_sensors import SimulatedGps as Gps
from estimator_nodes.simulation.world_sensors import SimulatedLidar as Lidar
from estimator_nodes.simulation.world_sensors import SimulatedSightings as Sightings

__all__ = [
    "START",
    "CloudLidar",
    "Commands",
    "Gps",
    "Imu",
    "Lidar",
    "Message",
    "Odometry",
    "Robot",
    "Route",
    "Sightings",
    "Simulation",
    "Truth",
    "World",
    "box",
    "corridor",
    "hall",
    "l_shaped_room",
    "team",
]
