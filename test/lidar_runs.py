"""A lidar localizer on a simulated robot, and ways to spoil what it hears."""

import math
from dataclasses import replace

import numpy as np
from simulated import at, cycles, engine_from, latest, position_errors

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.simulation import START, Lidar, Message, Odometry, Robot, Simulation

WHEELS = Odometry(topic="", rate=10.0)


def simulation_with(*sensors, world=None, seed=1, wheels=WHEELS, **robot):
    return Simulation(Robot([wheels, *(sensors or [Lidar()])], **robot), world=world, seed=seed)


def localizer(kind="pf", placed=True, **values):
    values = {"set_initial_pose": placed, "frequency": 10.0, "predict_to_current_time": False} | values
    return engine_from(kind, values, f"/{kind}_node")


def map_message(grid, time=0.0):
    return Message(at(time), "/map", wire.GRID, encode.grid(at(time), "map", grid))


def pose_message(pose, time, sigma=0.1):
    data = encode.pose(at(time), "map", pose, sigma**2 * np.eye(6))
    return Message(at(time), "/initialpose", wire.POSE, data)


def merged(messages, *more):
    return sorted([*more, *messages], key=lambda message: message.now)


def with_scans(messages, spoil, since=0.0, until=math.inf):
    """`spoil` changes a copy of the ranges in place."""
    for message in messages:
        if message.type == wire.SCAN and since <= (message.now - START) / SECOND < until:
            scan = wire.decode(message.data, wire.SCAN)
            ranges = scan.ranges.copy()
            spoil(ranges)
            message = message._replace(data=wire.encode(replace(scan, ranges=ranges)))
        yield message


class Run:
    """The map arrives first, unless the engine has read one from a file."""

    def __init__(self, engine, simulation, messages, grid=None):
        if isinstance(messages, int | float):
            messages = simulation.messages(messages)
        self.engine, self.simulation = engine, simulation
        self.cycles = list(cycles(engine, [map_message(grid or simulation.world.grid()), *messages]))
        self.estimates = [estimate for cycle in self.cycles for estimate in cycle.estimates]
        self.times = np.array([(estimate.stamp - START) / SECOND for estimate in self.estimates])
        self.statuses = np.array([estimate.status.value for estimate in self.estimates])
        self.errors = np.array(position_errors(self.estimates, simulation))

    def sent(self, topic):
        """Each message on a topic, decoded, with the estimate of its cycle."""
        (message_type,) = self.engine.publications[topic].types
        return [
            (latest(cycle), wire.decode(message.encode(), message_type))
            for cycle in self.cycles
            for message in cycle.messages
            if message.topic == topic
        ]

    def notices(self, *words):
        texts = [notice.text for notice in self.engine.monitor.notices.values()]
        return [text for text in texts if all(word in text for word in words)]
