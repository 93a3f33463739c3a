"""Drives a robot that another simulator moves round the hall, and scores estimates against its truth."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing, Topic
from estimator_nodes.core.messages.tf import TransformTree
from estimator_nodes.models.transform import Transform
from estimator_nodes.simulation.parameters import TourSettings
from estimator_nodes.simulation.score import TourScore
from estimator_nodes.simulation.world import hall
from estimator_nodes.simulation.world_sensors import SimulatedLidar, SimulatedSightings

_CAMERA = SimulatedSightings(wrong_ids=0.02, outliers=0.02)
_LOOK_AHEAD = 0.6  # m
_TELEPORT = 1.0  # m between two true poses
_SPACING = 0.05  # m between the places of the route that we steer by


class _Estimate(NamedTuple):
    topic: str
    stamp: int
    frame: str
    pose: Transform


class TourEngine(Engine):
    """It also publishes the sensors' mounts, and stands in for a landmark detector by blurring the truth."""

    def __init__(self, settings: TourSettings) -> None:
        super().__init__(SECOND // 10, Monitor())
        self.scores = {topic: TourScore() for topic in settings.estimates}
        self._settings = settings
        self._world = hall()
        distances = np.arange(0, self._world.route.length, _SPACING)
        self._places = np.array([self._world.route.at(distance)[:2] for distance in distances])
        self._random = np.random.default_rng(0)
        self._truth = TransformTree()
        self._origins: dict[str, Transform] = {}
        self._latest: tuple[int, Transform] | None = None
        self._unscored: deque[_Estimate] = deque(maxlen=1000)
        self._is_guessing = dict.fromkeys(self.scores, False)
        self._ticks = 0

        self.subscribe(Topic("truth", (wire.ODOMETRY,), reliable=False, depth=50), self._take_truth)
        for topic in self.scores:
            estimates = Topic(topic, (wire.POSE, wire.ODOMETRY), reliable=False, depth=50)
            self.subscribe(estimates, partial(self._take_estimate, topic))
            if topic.endswith("/pose"):
                status = Topic(topic.removesuffix("pose") + "status", (wire.DIAGNOSTIC_STATUS,), latched=True)
                self.subscribe(status, partial(self._take_status, topic))
        self.advertise(Topic("cmd_vel", (wire.TWIST,)))
        self.advertise(Topic(_CAMERA.topic, (wire.POINT_CLOUD,)))
        self.advertise(Topic("/tf_static", (wire.TF,), latched=True))
        self.advertise(Topic("/diagnostics", (wire.DIAGNOSTIC_ARRAY,)))

    def tick(self, now: int) -> Cycle:
        if self._latest is None:
            return Cycle()
        messages = list(self._messages(*self._latest))
        self._ticks += 1
        return Cycle(messages=messages)

    def _messages(self, stamp: int, pose: Transform) -> Iterator[Outgoing]:
        if self._ticks == 0:
            mounts = [
                (stamp, "base_link", sensor.frame, sensor.mount) for sensor in (_CAMERA, SimulatedLidar())
            ]
            yield Outgoing("/tf_static", partial(encode.transforms, mounts))
        if self._settings.speed and self._ticks * self.period >= nanoseconds(self._settings.start_delay):
            yield Outgoing("cmd_vel", partial(encode.twist, self._steer(pose)))
        if self._ticks % 2 == 0:
            fields = _CAMERA.sight(pose, self._world.landmarks, self._random)
            yield Outgoing(_CAMERA.topic, partial(encode.point_cloud, stamp, _CAMERA.frame, fields))
        if self._ticks % 10 == 0:
            yield Outgoing("/diagnostics", partial(encode.diagnostics, stamp, self._report()))

    def _steer(self, pose: Transform) -> tuple[float, ...]:
        """Pure pursuit: take the arc to a point a little further along the route."""
        nearest = int(np.argmin(np.linalg.norm(self._places - pose.translation[:2], axis=1)))
        goal = self._world.route.at(nearest * _SPACING + _LOOK_AHEAD)
        ahead, left, _ = pose.inverse().apply((goal.x, goal.y, 0.0))
        speed = self._settings.speed
        if ahead < abs(left) or ahead == 0:  # facing away, so turn on the spot first
            return (0, 0, 0, 0, 0, math.copysign(speed, left))
        return (speed, 0, 0, 0, 0, 2 * speed * left / (ahead**2 + left**2))

    def _report(self) -> list[encode.DiagnosticEntry]:
        entries = []
        for topic, score in self.scores.items():
            figures = {name: f"{value:.3f}" for name, value in score.figures().items()}
            summary = f"{figures['error']} m" if figures else "silent"
            entries.append(encode.DiagnosticEntry(0 if figures else 1, f"error of {topic}", summary, figures))
        self.monitor.inform("errors", ", ".join(f"{entry.name}: {entry.message}" for entry in entries))
        return entries

    def _take_truth(self, message: Any, now: int) -> None:
        stamp, pose = wire.stamp_of(message.header), wire.transform_of(message.pose.pose)
        if self._latest and math.dist(pose.translation, self._latest[1].translation) > _TELEPORT:
            self._score_until(self._latest[0])
            self._truth.forget_dynamic()  # it was never anywhere in between
            for score in self.scores.values():
                score.teleport(stamp)
        self._latest = (stamp, pose)
        self._truth.add("map", "robot", stamp, pose)
        self._score_until(stamp)

    def _take_estimate(self, topic: str, message: Any, now: int) -> None:
        stamp, pose = wire.stamp_of(message.header), wire.transform_of(message.pose.pose)
        self._unscored.append(_Estimate(topic, stamp, message.header.frame_id, pose))

    def _take_status(self, topic: str, message: Any, now: int) -> None:
        self._is_guessing[topic] = message.message in ("waiting", "searching")

    def _score_until(self, newest: int) -> None:
        """An estimate waits until the truth has caught up with its stamp."""
        for _ in range(len(self._unscored)):
            estimate = self._unscored.popleft()
            if estimate.stamp > newest:
                self._unscored.append(estimate)
            elif truth := self._truth.lookup("map", "robot", estimate.stamp):
                self._score(estimate, truth)

    def _score(self, estimate: _Estimate, truth: Transform) -> None:
        pose = estimate.pose
        if estimate.frame != "map":  # dead reckoning is taken to be right at its first pose
            pose = self._origins.setdefault(estimate.topic, truth @ pose.inverse()) @ pose
        error = math.dist(pose.translation[:2], truth.translation[:2])
        self.scores[estimate.topic].add(estimate.stamp, error, self._is_guessing[estimate.topic])
