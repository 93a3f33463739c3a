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


def swept(messages, simulation, lidar, phases, claims=True):
    """Each scan taken again, beam by beam. `phases` gives each beam's time, from 0 to 1 of the period."""
    angles = lidar.field_of_view * (np.arange(lidar.beams) / lidar.beams - 0.5)
    random, period = np.random.default_rng(0), round(SECOND / lidar.rate)
    for message in messages:
        if message.type == wire.SCAN:
            ranges = random.normal(0.0, lidar.range_noise, lidar.beams)
            for beams in np.split(np.arange(lidar.beams), 30):
                x, y, yaw = (
                    simulation.truth(message.now + int(phases[beams].mean() * period)) @ lidar.mount
                ).planar
                ranges[beams] += simulation.world.cast(
                    (x, y), np.cos(yaw + angles[beams]), np.sin(yaw + angles[beams])
                )
            increment = claims / lidar.rate / lidar.beams
            scan = replace(
                wire.decode(message.data, wire.SCAN), ranges=np.float32(ranges), time_increment=increment
            )
            message = message._replace(now=message.now + period, data=wire.encode(scan))
        yield message


def as_clouds(messages, height=0.2, ceiling=2.5, columns=None):
    """Each scan as seven rings, which also meet floor and ceiling. `columns` may recast the fields."""
    slopes = np.linspace(-0.3, 0.3, 7)[:, None] + 0.01
    for message in messages:
        if message.type == wire.SCAN:
            scan = wire.decode(message.data, wire.SCAN)
            angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
            level = np.minimum(scan.ranges, np.where(slopes > 0, ceiling - height, -height) / slopes)
            level[:, ::17] = np.nan
            points = level * np.cos(angles), level * np.sin(angles), level * slopes
            fields = {name: np.float32(values).ravel() for name, values in zip("xyz", points, strict=True)}
            stamp = wire.stamp_of(scan.header)
            data = encode.point_cloud(
                stamp, scan.header.frame_id, columns(fields, stamp) if columns else fields
            )
            message = message._replace(type=wire.POINT_CLOUD, data=data)
        yield message


def in_a_crowd(messages, people, seed):
    """People walk about the robot, and half of them keep pace with it."""
    random = np.random.default_rng(seed)
    places, paces = random.uniform(-2, 2, (people, 2)), random.normal(0, 0.08, (people, 2))
    paces[::2, 0] -= 0.2

    def hide(ranges):
        angles = np.linspace(-math.pi, math.pi, len(ranges), endpoint=False)
        places[:] = (places + paces + 2) % 4 - 2
        for x, y in places[np.hypot(*places.T) > 0.6]:
            along = x * np.cos(angles) + y * np.sin(angles)
            depth = 0.25**2 - (x * x + y * y - along**2)
            hit = (depth > 0) & (along > 0)
            ranges[hit] = np.minimum(ranges[hit], along[hit] - np.sqrt(depth[hit]))

    return with_scans(messages, hide)
