"""A robot's true motion. It is a function of time, so the truth about any moment takes no memory."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds, seconds
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.simulation.route import Route, RoutePoint
from estimator_nodes.simulation.world import World

START = 1_700_000_000 * SECOND  # the stamp of time zero
_BRAKING_TIME = 1.0


class Message(NamedTuple):
    now: int  # when it arrives
    topic: str
    type: str
    data: bytes


class Progress(NamedTuple):
    distance: float
    speed: float
    acceleration: float


@dataclass(frozen=True, kw_only=True)
class SimulatedSensor(ABC):
    topic: str
    rate: float
    frame: str = "base_link"
    mount: Transform = IDENTITY  # published on /tf_static
    delay: float = 0.0  # from stamp to arrival
    outages: Sequence[tuple[float, float]] = ()  # from when until when its messages are lost

    @abstractmethod
    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        """Everything that the sensor will ever send, each message arriving at its own stamp."""

    def stamps(self) -> Iterator[int]:
        return (START + nanoseconds(index / self.rate) for index in count())


@dataclass(frozen=True)
class Robot:
    """What a robot carries and does. Times are seconds from the start, and distances metres of route."""

    sensors: Sequence[SimulatedSensor]
    namespace: str = ""  # goes before its topics and frames
    id: int | None = None  # under which other robots sight it
    route: Route | None = None
    start: float = 0.0
    speed: float = 0.5
    stops: Sequence[tuple[float, float]] = ()  # from when until when it stands; braking takes a second
    kidnaps: Mapping[float, float] = field(default_factory=dict)  # when, and how far on it is carried


class Body:
    """A robot set down in a world, among others."""

    def __init__(self, robot: Robot, world: World) -> None:
        self.robot = robot
        self.world = world
        self.others: list[Body] = []
        self._route = robot.route or world.route
        self._prefix = f"{robot.namespace}/" if robot.namespace else ""
        self._start = robot.start + sum(robot.speed * _standing(0.0, *stop)[0] for stop in robot.stops)

    def frame(self, name: str) -> str:
        return self._prefix + name

    def topic(self, name: str) -> str:
        return f"/{self._prefix}{name}"

    def progress(self, stamp: int) -> Progress:
        """How far along the route its own wheels have taken it."""
        time = seconds(stamp - START)
        driving, share, change = time, 1.0, 0.0
        for stop in self.robot.stops:
            lost, braked, braking = _standing(time, *stop)
            driving, share, change = driving - lost, share - braked, change - braking
        speed = self.robot.speed
        return Progress(self._start + speed * driving, speed * share, speed * change)

    def place(self, stamp: int) -> RoutePoint:
        return self._route.at(self.progress(stamp).distance + self._carried(stamp))

    def pose(self, stamp: int) -> Transform:
        x, y, heading, _ = self.place(stamp)
        return Transform.from_planar(x, y, heading)

    def motion(self, since: int, until: int) -> tuple[float, float]:
        """The distance driven and the angle turned. Being carried does not count."""
        carried = self._carried(since)
        start, end = self.progress(since).distance + carried, self.progress(until).distance + carried
        return end - start, self._route.at(end).heading - self._route.at(start).heading

    def _carried(self, stamp: int) -> float:
        return sum(far for time, far in self.robot.kidnaps.items() if stamp - START >= nanoseconds(time))


def _standing(time: float, since: float, until: float) -> tuple[float, float, float]:
    """The driving time that one stop has cost so far, and its first two derivatives."""
    braking, leaving = _ramp(time - since + _BRAKING_TIME), _ramp(time - until)
    return braking[0] - leaving[0], braking[1] - leaving[1], braking[2] - leaving[2]


def _ramp(time: float) -> tuple[float, float, float]:
    """A steady rise from 0 to 1 that starts at time zero, between its integral and its slope."""
    if time <= 0:
        return 0.0, 0.0, 0.0
    if time >= _BRAKING_TIME:
        return time - _BRAKING_TIME / 2, 1.0, 0.0
    return time * time / (2 * _BRAKING_TIME), time / _BRAKING_TIME, 1 / _BRAKING_TIME
