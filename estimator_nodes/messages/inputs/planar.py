"""What drives a planar robot: an odometry topic, odometry on TF, or velocity commands."""

import math
from typing import Any

import numpy as np

from estimator_nodes.clock import FOREVER, SECOND, nanoseconds, seconds
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.estimators.jumps import is_jump, report_jump
from estimator_nodes.estimators.planar import Commands, Odometry, PlanarDynamics, Velocity, velocity_between
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.messages import decode, wire
from estimator_nodes.messages.engine import Topic
from estimator_nodes.messages.estimator_engine import EstimatorEngine
from estimator_nodes.messages.listener import TF
from estimator_nodes.messages.two_tracks import TwoPublishersCheck
from estimator_nodes.models.planar_motion import MotionNoise

_FASTEST = 100.0  # m/s, and rad/s
_LONGEST_STEP = 60 * SECOND  # a longer one is the clock being set, over which nothing drifts
_LONGEST_UNREPORTED = 0.5  # m, or rad, that a twist may cover while the pose stays the same


def connect(engine: EstimatorEngine) -> None:
    dynamics, settings = engine.estimator.state.dynamics, engine.settings
    if not isinstance(dynamics, PlanarDynamics):
        return
    engine.on_change.append(lambda new: dynamics.set_noise(MotionNoise(**new.planar.noise)))
    if settings.planar.command_topic:
        _CommandInput(engine, dynamics, settings.planar.command_topic)
    elif settings.odometry:
        source = settings.odometry[0]
        topic = Topic(source.topic, (wire.ODOMETRY,), reliable=False, depth=source.queue_size, required=True)
        engine.subscribe(topic, _OdometryInput(engine, dynamics, source.topic).from_message, decode.directly)
    else:
        label = f"{engine.frames.odom} -> {engine.frames.base}"
        engine.subscribe(TF, _OdometryInput(engine, dynamics, label).from_tf, decode.directly)


class _OdometryInput:
    """Turns successive poses into velocities. It uses no covariance, which drivers rarely get right."""

    def __init__(self, engine: EstimatorEngine, dynamics: PlanarDynamics, topic: str) -> None:
        self._engine, self._sensor = engine, Odometry(topic, dynamics)
        self._last: tuple[int, Triple] | None
        self._last_seen: int
        self._unreported = 0.0
        self._publishers = TwoPublishersCheck(engine.monitor, topic)
        self._restart()
        engine.on_reset.append(self._restart)
        engine.estimator.watchdog.watch(topic, measures_motion=True)

    def from_message(self, message: decode.Odometry, now: int) -> None:
        listener, base = self._engine.listener, self._engine.frames.base
        stamp, pose = listener.checked(message.stamp, now, message.frame), wire.transform_from(message.pose)
        if message.child not in (base, ""):
            pose @= listener.locate(message.child, base, stamp).inverse()
        planar, (forward, sideways, _, _, _, turn_rate) = pose.planar, message.twist
        self._publishers.look((message.pose[0], message.pose[1]), math.hypot(forward, sideways), stamp)
        self._check_pose_moves(stamp, planar, math.hypot(forward, turn_rate))
        self._step_to(stamp, planar)

    def _check_pose_moves(self, stamp: int, pose: Triple, speed: float) -> None:
        """Some drivers fill in only the twist."""
        if self._last is None or pose != self._last[1]:
            self._unreported = 0.0
            return
        self._unreported += speed * seconds(stamp - self._last[0])
        if self._unreported > _LONGEST_UNREPORTED:
            self._engine.monitor.warn(
                (self._sensor.topic, "no pose"),
                f"{self._sensor.topic}: its twist moves but its pose does not, and only the pose is read; "
                "fix its publisher, or set odom0_fuse: [vx, vy, vyaw] in a Kalman filter.",
            )

    def from_tf(self, message: Any, now: int) -> None:
        engine, frames = self._engine, self._engine.frames
        stamp = engine.transforms.latest_stamp(frames.odom, frames.base)
        stamp = now if stamp == FOREVER else stamp
        if stamp is None or stamp == self._last_seen:
            return
        self._last_seen = stamp
        engine.monitor.received(self._sensor.topic, now)
        pose = engine.listener.locate(frames.base, frames.odom, stamp)
        self._publishers.look(pose.translation[:2], 0.0, stamp)
        self._step_to(engine.listener.checked(stamp, now), pose.planar)

    def _restart(self) -> None:
        self._last, self._last_seen, self._last_step = None, -1, 0.0
        self._engine.estimator.odometry_until = 0

    def _step_to(self, stamp: int, pose: Triple) -> None:
        start, before = self._last or (stamp, pose)
        if self._last and stamp <= start:
            self._engine.monitor.rejected(self._sensor.topic, "out of order")  # the next step covers it
            return
        self._last, self._engine.estimator.odometry_until = (stamp, pose), stamp
        distance = math.dist(before[:2], pose[:2])
        if is_jump(before[:2], pose[:2], seconds(stamp - start), self._last_step):
            report_jump(self._engine.monitor, self._sensor.topic, distance)
            return
        self._last_step = distance
        start = max(start, stamp - _LONGEST_STEP)
        self._engine.estimator.add(self._sensor, velocity_between(start, before, stamp, pose))


class _CommandInput:
    def __init__(self, engine: EstimatorEngine, dynamics: PlanarDynamics, topic: str) -> None:
        self._engine, self._sensor = engine, Commands(topic, dynamics)
        self._delay = nanoseconds(engine.settings.planar.command_delay)
        self._timeout = nanoseconds(engine.settings.planar.command_timeout)
        engine.subscribe(
            Topic(topic, (wire.TWIST_STAMPED, wire.TWIST), reliable=False, required=True), self._read
        )

    def _read(self, message: Any, now: int) -> None:
        stamp, twist = read_command(self._engine, message, now)
        sideways = twist.linear.y if self._engine.settings.planar.is_omnidirectional else 0.0
        velocity = (twist.linear.x, sideways, twist.angular.z)
        if not math.hypot(*velocity) < _FASTEST:
            raise UnusableMessage(
                "absurd", f"the command {velocity} is no robot's velocity; fix its publisher."
            )
        start = stamp + self._delay
        self._engine.estimator.add(self._sensor, Velocity(start, start + self._timeout, np.array(velocity)))


def read_command(engine: EstimatorEngine, message: Any, now: int) -> tuple[int, Any]:
    """The stamp and twist of a Twist or a TwistStamped. One with no stamp counts from its arrival."""
    if not hasattr(message, "header"):
        return now, message
    return engine.listener.checked(wire.stamp_of(message.header) or now, now), message.twist
