"""What a robot knows of its own motion. Every noise is a standard deviation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation.robot import Body, Message, SimulatedSensor
from estimator_nodes.simulation.route import RoutePoint

GRAVITY = 9.80665
_NO_COVARIANCE = np.zeros((6, 6))
_LEAST_VARIANCE = 1e-8  # a driver states some uncertainty even at rest


@dataclass(frozen=True, kw_only=True)
class _Wheels(SimulatedSensor):
    """Errors are random walks: their variance grows with the way covered, whatever the rate."""

    rate: float = 20.0
    forward_noise: float = 0.02  # m after 1 m
    sideways_noise: float = 0.01  # m after 1 m
    drift_noise: float = 0.02  # rad after 1 m
    turn_noise: float = 0.03  # rad after 1 rad
    scale: float = 1.0  # reported distance over true distance
    turn_bias: float = 0.0  # rad/s, added while the robot moves

    def step(
        self, robot: Body, since: int, until: int, random: np.random.Generator
    ) -> tuple[list[float], list[float]]:
        """The reported motion forward, sideways and round, and the variance of each."""
        distance, turn = robot.motion(since, until)
        variances = [
            self.forward_noise**2 * abs(distance),
            self.sideways_noise**2 * abs(distance),
            self.drift_noise**2 * abs(distance) + self.turn_noise**2 * abs(turn),
        ]
        bias = self.turn_bias / self.rate if abs(distance) > 1e-9 else 0.0
        means, draws = (self.scale * distance, 0.0, turn + bias), random.standard_normal(3).tolist()
        return [m + d * math.sqrt(v) for m, d, v in zip(means, draws, variances, strict=True)], variances


@dataclass(frozen=True, kw_only=True)
class SimulatedOdometry(_Wheels):
    """Dead reckoning from the origin of `odom`. The twist has an honest covariance, and the pose none."""

    topic: str = "odom"  # empty for TF alone
    tf: bool = True

    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        topic, odom, base = robot.topic(self.topic), robot.frame("odom"), robot.frame("base_link")
        covariance = _LEAST_VARIANCE * np.eye(6)
        place = RoutePoint(0.0, 0.0, 0.0, 0.0)
        for index, stamp in enumerate(self.stamps()):
            step, variances = self.step(robot, stamp - round(SECOND / self.rate), stamp, random)
            if index:
                place = _advance(place, *step)
            pose = Transform.from_planar(place.x, place.y, place.heading)
            if self.tf:
                yield Message(stamp, "/tf", wire.TF, encode.edge(stamp, odom, base, pose))
            if self.topic:
                for axis, variance in zip((0, 1, 5), variances, strict=True):
                    covariance[axis, axis] = max(variance * self.rate**2, _LEAST_VARIANCE)
                twist = (step[0] * self.rate, step[1] * self.rate, 0, 0, 0, step[2] * self.rate)
                data = encode.odometry(stamp, odom, base, pose, _NO_COVARIANCE, twist, covariance)
                yield Message(stamp, topic, wire.ODOMETRY, data)


def _advance(place: RoutePoint, forward: float, sideways: float, turn: float) -> RoutePoint:
    """Hold one velocity for the whole step, which traces an arc."""
    chord = math.sin(turn / 2) / (turn / 2) if turn else 1.0
    cos, sin = chord * math.cos(place.heading + turn / 2), chord * math.sin(place.heading + turn / 2)
    x, y = place.x + cos * forward - sin * sideways, place.y + sin * forward + cos * sideways
    return RoutePoint(x, y, place.heading + turn, 0.0)


@dataclass(frozen=True, kw_only=True)
class SimulatedCommands(_Wheels):
    """The velocity asked for until the next command, which the robot follows only roughly."""

    topic: str = "cmd_vel"
    rate: float = 10.0
    sideways_noise: float = 0.0
    stamped: bool = True

    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        topic, base = robot.topic(self.topic), robot.frame("base_link")
        for stamp, following in pairwise(self.stamps()):
            (forward, sideways, turn), _ = self.step(robot, stamp, following, random)
            twist = (forward * self.rate, sideways * self.rate, 0, 0, 0, turn * self.rate)
            if self.stamped:
                yield Message(stamp, topic, wire.TWIST_STAMPED, encode.twist_stamped(stamp, base, twist))
            else:
                yield Message(stamp, topic, wire.TWIST, encode.twist(twist))


@dataclass(frozen=True, kw_only=True)
class SimulatedImu(SimulatedSensor):
    """Rates and specific force, as means over the last period. Noises are those of one sample."""

    topic: str = "imu"
    rate: float = 50.0
    frame: str = "imu_link"
    gyro_noise: float = 0.005
    accelerometer_noise: float = 0.05
    orientation_noise: float | None = None  # None for an IMU that gives no orientation
    gyro_bias: tuple[float, float, float] = (0.0, 0.0, 0.0)
    accelerometer_bias: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        topic, frame, into_sensor = robot.topic(self.topic), robot.frame(self.frame), self.mount.matrix.T
        noises = np.array([self.orientation_noise or 0.0, self.gyro_noise, self.accelerometer_noise])
        covariances = [noise**2 * np.eye(3) for noise in noises]
        for stamp in self.stamps():
            errors = noises[:, None] * random.standard_normal((3, 3))
            yaw_rate, force = self._felt(robot, stamp)
            rates = into_sensor[:, 2] * yaw_rate + self.gyro_bias + errors[1]
            forces = into_sensor @ force + self.accelerometer_bias + errors[2]
            orientation = None
            if self.orientation_noise is not None:
                wobble = Transform.from_rpy((0, 0, 0), errors[0])
                orientation = (robot.pose(stamp) @ self.mount @ wobble).rotation
            data = encode.imu(stamp, frame, orientation, rates, forces, covariances)
            yield Message(stamp, topic, wire.IMU, data)

    def _felt(self, robot: Body, stamp: int) -> tuple[float, tuple[float, float, float]]:
        """The yaw rate, and the specific force at the mount along the robot's axes."""
        period = round(SECOND / self.rate)
        distance, turn = robot.motion(stamp - period, stamp)
        speed, yaw_rate = distance * self.rate, turn * self.rate
        spin_up = (turn - robot.motion(stamp - 2 * period, stamp - period)[1]) * self.rate**2
        x, y, _ = self.mount.translation
        forward = robot.progress(stamp - period // 2).acceleration - spin_up * y - yaw_rate**2 * x
        return yaw_rate, (forward, speed * yaw_rate + spin_up * x - yaw_rate**2 * y, GRAVITY)


@dataclass(frozen=True, kw_only=True)
class SimulatedTruth(SimulatedSensor):
    """Where the robot really is in `map`, as an Odometry message."""

    topic: str = "truth"
    rate: float = 10.0

    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        topic, base = robot.topic(self.topic), robot.frame("base_link")
        for stamp in self.stamps():
            speed = robot.progress(stamp).speed
            twist = (speed, 0, 0, 0, 0, speed * robot.place(stamp).curvature)
            pose = robot.pose(stamp)
            data = encode.odometry(stamp, "map", base, pose, _NO_COVARIANCE, twist, _NO_COVARIANCE)
            yield Message(stamp, topic, wire.ODOMETRY, data)
