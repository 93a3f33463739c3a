"""Robots in a world, as one stream of serialized messages."""

import heapq
import zlib
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np

from estimator_nodes.clock import FOREVER, nanoseconds, seconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation.robot import START, Body, Message, Robot, SimulatedSensor
from estimator_nodes.simulation.world import World, hall


class Simulation:
    """The same seed gives the same bytes. Adding a sensor or a robot changes no other's noise."""

    def __init__(self, *robots: Robot, world: World | None = None, seed: int = 0) -> None:
        self.robots = robots
        self.world = world or hall()
        self._seed = seed
        self._bodies = {robot.namespace: Body(robot, self.world) for robot in robots}
        if len(self._bodies) < len(robots):
            raise ValueError("each robot needs a namespace of its own")
        for body in self._bodies.values():
            body.others = [other for other in self._bodies.values() if other is not body]

    def truth(self, stamp: int = START, namespace: str = "") -> Transform:
        """The pose of a robot's `base_link` in `map`, at any moment."""
        return self._bodies[namespace].pose(stamp)

    def messages(self, duration: float | None = None) -> Iterator[Message]:
        """Everything that arrives in so many seconds, or for ever, in order. Each call starts afresh."""
        streams = [
            self._stream(body, sensor) for body in self._bodies.values() for sensor in body.robot.sensors
        ]
        merged = heapq.merge(self._mounts(), *streams, key=lambda message: message.now)
        end = FOREVER if duration is None else START + nanoseconds(duration)
        return takewhile(lambda message: message.now <= end, merged)

    def _mounts(self) -> list[Message]:
        edges = [
            (START, body.frame("base_link"), body.frame(sensor.frame), sensor.mount)
            for body in self._bodies.values()
            for sensor in body.robot.sensors
            if sensor.frame != "base_link"
        ]
        return [Message(START, "/tf_static", wire.TF, encode.transforms(edges))] if edges else []

    def _stream(self, body: Body, sensor: SimulatedSensor) -> Iterator[Message]:
        random = np.random.default_rng([self._seed, zlib.crc32(body.topic(sensor.topic).encode())])
        delay = nanoseconds(sensor.delay)
        for message in sensor.messages(body, random):
            time = seconds(message.now - START)
            if not (sensor.outages and any(since <= time < until for since, until in sensor.outages)):
                yield message._replace(now=message.now + delay) if delay else message


def team(size: int, sensors: Sequence[SimulatedSensor], world: World | None = None) -> list[Robot]:
    """robot1, robot2, ... with the ids 101, 102, ..., one behind another along the route."""
    spacing = min((world or hall()).route.length / size, 4.0)  # a small team starts within sight
    return [
        Robot(sensors, f"robot{index + 1}", id=101 + index, start=index * spacing) for index in range(size)
    ]
