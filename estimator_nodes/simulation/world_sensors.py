"""What a robot senses of the world around it. Every noise is a standard deviation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.clock import nanoseconds, seconds
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation.robot import START, Body, Message, SimulatedSensor
from estimator_nodes.simulation.route import Point

_CAMERA_MOUNT = Transform.from_planar(0.2, 0.0, 0.0)
_LIDAR_MOUNT = Transform.from_rpy((0.1, 0.0, 0.2), (0.0, 0.0, 0.0))
_CLOUD_MOUNT = Transform((0.1, 0.0, 0.8))
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84


@dataclass(frozen=True, kw_only=True)
class SimulatedSightings(SimulatedSensor):
    """Landmarks, and other robots that have an id. They are level with the sensor, and walls hide none."""

    topic: str = "landmarks"
    rate: float = 5.0
    frame: str = "camera"
    mount: Transform = _CAMERA_MOUNT
    fields: Sequence[str] = ("range", "bearing", "id")  # any of these, and x, y and z
    range_noise: float = 0.05
    bearing_noise: float = 0.02
    range_scale: float = 1.0
    max_range: float = 6.0
    field_of_view: float = math.tau
    wrong_ids: float = 0.0  # the share that carries the id of something else
    outliers: float = 0.0  # the share whose range and bearing are arbitrary
    sees_landmarks: bool = True

    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        topic, frame = robot.topic(self.topic), robot.frame(self.frame)
        landmarks = robot.world.landmarks if self.sees_landmarks else {}
        teammates = {other.robot.id: other for other in robot.others if other.robot.id is not None}
        for stamp in self.stamps():
            targets = {**landmarks, **{number: other.place(stamp)[:2] for number, other in teammates.items()}}
            data = encode.point_cloud(stamp, frame, self.sight(robot.pose(stamp), targets, random))
            yield Message(stamp, topic, wire.POINT_CLOUD, data)

    def sight(
        self, base: Transform, targets: Mapping[int, Point], random: np.random.Generator
    ) -> dict[str, NDArray[np.generic]]:
        """The fields of one cloud, for a robot at `base`."""
        sensor = base @ self.mount
        offsets = np.array([*targets.values()]).reshape(-1, 2) - sensor.translation[:2]
        columns = self._measure(np.array([*targets], np.int32), offsets @ sensor.matrix[:2, :2], random)
        return {name: columns[name] for name in self.fields}

    def _measure(
        self, ids: NDArray[np.int32], points: NDArray[np.float64], random: np.random.Generator
    ) -> dict[str, NDArray[np.generic]]:
        ranges, bearings = np.hypot(points[:, 0], points[:, 1]), np.arctan2(points[:, 1], points[:, 0])
        in_view = (ranges > 0.3) & (ranges <= self.max_range) & (abs(bearings) <= self.field_of_view / 2)
        seen = np.flatnonzero(in_view)
        ranges = abs(self.range_scale * ranges[seen] + random.normal(0, self.range_noise, len(seen)))
        bearings = bearings[seen] + random.normal(0, self.bearing_noise, len(seen))
        for index in np.flatnonzero(random.random(len(seen)) < self.outliers):
            ranges[index] = random.uniform(0.3, self.max_range)
            bearings[index] = random.uniform(-0.5, 0.5) * self.field_of_view
        for index in np.flatnonzero(random.random(len(seen)) < self.wrong_ids):
            seen[index] = (seen[index] + random.integers(1, max(len(ids), 2))) % len(ids)
        x, y = ranges * np.cos(bearings), ranges * np.sin(bearings)
        columns = {"range": ranges, "bearing": np.arctan2(y, x), "x": x, "y": y, "z": np.zeros_like(x)}
        return {"id": ids[seen], **{name: column.astype(np.float32) for name, column in columns.items()}}


@dataclass(frozen=True, kw_only=True)
class SimulatedLidar(SimulatedSensor):
    """A planar scanner, mounted any way up. A beam that hits nothing in range reads infinity."""

    topic: str = "scan"
    rate: float = 5.0
    frame: str = "laser"
    mount: Transform = _LIDAR_MOUNT
    beams: int = 360
    field_of_view: float = math.tau
    max_range: float = 12.0
    range_noise: float = 0.01
    outliers: float = 0.0  # the share of beams that something unmapped cuts short

    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        topic, frame = robot.topic(self.topic), robot.frame(self.frame)
        first, spacing = -self.field_of_view / 2, self.field_of_view / self.beams
        angles = first + spacing * np.arange(self.beams)
        directions = np.array([np.cos(angles), np.sin(angles)])
        for stamp in self.stamps():
            sensor = robot.pose(stamp) @ self.mount
            dx, dy = sensor.matrix[:2, :2] @ directions
            ranges = robot.world.cast(sensor.translation[:2], dx, dy)
            blocked = random.random(self.beams) < self.outliers
            ranges[blocked] = np.minimum(ranges[blocked], self.max_range) * random.random(blocked.sum())
            ranges += random.normal(0, self.range_noise, self.beams)
            ranges[ranges > self.max_range] = np.inf
            data = encode.scan(stamp, frame, ranges, first, spacing, 0.05, self.max_range)
            yield Message(stamp, topic, wire.SCAN, data)


@dataclass(frozen=True, kw_only=True)
class SimulatedCloudLidar(SimulatedSensor):
    """It spins while the robot moves. A cloud is stamped when its turn began, and arrives when it ends."""

    topic: str = "points"
    rate: float = 10.0
    frame: str = "lidar"
    mount: Transform = _CLOUD_MOUNT
    rings: int = 16
    columns: int = 240
    elevation: float = 0.4  # of the highest ring, and less that of the lowest
    max_range: float = 20.0
    range_noise: float = 0.02
    covered: Sequence[tuple[float, float]] = ()  # from when until when it sees only a cloth

    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        topic, frame, world = robot.topic(self.topic), robot.frame(self.frame), robot.world
        shares = np.arange(self.columns) / self.columns
        up, around = np.meshgrid(np.linspace(-self.elevation, self.elevation, self.rings), math.tau * shares)
        rays = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], axis=-1)
        times = np.repeat(shares / self.rate, self.rings)
        for stamp in self.stamps():
            poses = [robot.pose(stamp + nanoseconds(share / self.rate)) @ self.mount for share in shares]
            dx, dy, dz = (rays @ np.array([pose.matrix.T for pose in poses])).reshape(-1, 3).T
            x, y, z = np.repeat([pose.translation for pose in poses], self.rings, axis=0).T
            with np.errstate(divide="ignore"):
                ranges = np.minimum(
                    world.cast((x, y), dx, dy), np.where(dz > 0, world.height - z, z) / abs(dz)
                )
            if any(since <= seconds(stamp - START) < until for since, until in self.covered):
                ranges[:] = 0.2
            ranges += random.normal(0, self.range_noise, len(ranges))
            columns = np.vstack([rays.reshape(-1, 3).T * ranges, times])[:, ranges < self.max_range]
            fields = dict(zip(("x", "y", "z", "time"), columns.astype(np.float32), strict=True))
            arrival = stamp + nanoseconds(1 / self.rate)
            yield Message(arrival, topic, wire.POINT_CLOUD, encode.point_cloud(stamp, frame, fields))


@dataclass(frozen=True, kw_only=True)
class SimulatedGps(SimulatedSensor):
    """The world's x points east and its y north, from `datum`. Good to a centimetre within 200 m."""

    topic: str = "fix"
    rate: float = 5.0
    frame: str = "gps"
    noise: float = 0.5  # east and north; twice as much in height
    datum: tuple[float, float, float] = (48.0, 11.0, 0.0)  # latitude, longitude and altitude

    def messages(self, robot: Body, random: np.random.Generator) -> Iterator[Message]:
        topic, frame = robot.topic(self.topic), robot.frame(self.frame)
        noises = self.noise * np.array([1.0, 1.0, 2.0])
        for stamp in self.stamps():
            antenna = robot.pose(stamp).apply(self.mount.translation) + noises * random.standard_normal(3)
            data = encode.fix(stamp, frame, self._geodetic(*antenna), np.diag(noises**2))
            yield Message(stamp, topic, wire.FIX, data)

    def _geodetic(self, east: float, north: float, up: float) -> tuple[float, float, float]:
        latitude, longitude, altitude = self.datum
        squash = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
        across = _EQUATORIAL_RADIUS / math.sqrt(squash)  # the two radii of curvature
        along = across * (1 - _ECCENTRICITY_SQUARED) / squash
        parallel = (across + altitude) * math.cos(math.radians(latitude))
        return (
            latitude + math.degrees(north / (along + altitude)),
            longitude + math.degrees(east / parallel),
            altitude + up,
        )
