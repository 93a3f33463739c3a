"""`odomN`, or else odometry on TF, or else commands."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from estimator_nodes.clock import FOREVER, SECOND, seconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.estimation.planar import PlanarDynamics
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.fusion.velocities import Velocities
from estimator_nodes.core.inputs.advice import name_unused
from estimator_nodes.core.inputs.reader import PosePart, Reader, TwistPart
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.listener import TF
from estimator_nodes.core.settings.motion import CONSTANT_ACCELERATION, INERTIAL
from estimator_nodes.models.transform import IDENTITY
from estimator_nodes.sensors.wheels.drive import CommandInput, OdometryDrive
from estimator_nodes.sensors.wheels.parameters import OdometryInput, WheelSettings
from estimator_nodes.sensors.wheels.update import Wheels

_SHORTEST_HOP = 0.05  # m
_NEAR = 1 / 6  # of a hop's length; noise seldom lands that close to where it came from
_ASTRAY = 0.25  # what a hop to a new place takes from the evidence, where one back adds 1
_ENOUGH = 5.0
_MEMORY = 5 * SECOND


def connect(engine: EstimatorEngine) -> None:
    dynamics, settings = engine.estimator.state.dynamics, engine.settings_of(WheelSettings)
    for source in settings.odometry:
        _OdometryReader(engine, source)
        options = replace(source, queue_size=OdometryInput.queue_size, timeout=None)
        name_unused(engine, options, (CONSTANT_ACCELERATION, INERTIAL), f"{source.name}_")
    if isinstance(dynamics, PlanarDynamics):
        engine.on_change.append(dynamics.set_noise)
        if settings.planar.command_topic:
            CommandInput(engine, dynamics, settings.planar.command_topic)
        elif not settings.odometry:
            _TfReader(engine, dynamics)


class _OdometryReader(Reader):
    """Its poses drive a planar robot. For any other, its pose and its twist are measurements."""

    def __init__(self, engine: EstimatorEngine, source: OdometryInput) -> None:
        dynamics = engine.estimator.state.dynamics
        self._drive = (
            OdometryDrive(engine, dynamics, source.topic) if isinstance(dynamics, PlanarDynamics) else None
        )
        super().__init__(engine, source, wire.ODOMETRY, bool(source.fused or self._drive))
        speeds = Wheels if source.is_first else Velocities
        self._pose = PosePart(self, source, source.pose_rejection_threshold, speeds)
        self._twist = TwistPart(self, source, source.twist_rejection_threshold, speeds)
        self._uses_child = source.pose_use_child_frame
        self._publishers = TwoPublishersCheck(engine.monitor, source.topic)
        self._tells_place = "x" in source.fused and not source.differential and not self._drive

    def take(self, message: decode.Odometry, stamp: int, now: int) -> None:
        (x, y, *_), (forward, sideways, _, _, _, turn_rate) = message.pose, message.twist
        variance = message.pose_covariance[0] if self._tells_place else 0.0
        self._publishers.look((x, y), math.hypot(forward, sideways), stamp, variance)
        if not self._drive:
            return super().take(message, stamp, now)
        pose = wire.transform_from(message.pose)
        if (mount := self.mount_of(message.child, stamp)) is not IDENTITY:
            pose @= mount.inverse()
        planar = pose.planar
        self._drive.check_pose_moves(stamp, planar, math.hypot(forward, turn_rate))
        return self._drive.step_to(stamp, planar)

    def parts(self, message: decode.Odometry, stamp: int) -> Iterator[Part]:
        # The twist goes first: in `map`, the pose's frame is unknown until there is an estimate.
        yield from self._twist.read(message, stamp)
        yield from self._pose.read(message, stamp, message.child if self._uses_child else "")


class _TfReader:
    def __init__(self, engine: EstimatorEngine, dynamics: PlanarDynamics) -> None:
        self._engine, self._label = engine, f"{engine.frames.odom} -> {engine.frames.base}"
        self._drive = OdometryDrive(engine, dynamics, self._label)
        self._publishers = TwoPublishersCheck(engine.monitor, self._label)
        engine.on_reset.append(self._restart)
        engine.subscribe(TF, self._read, decode.directly)
        engine.estimator.watchdog.watch(self._label, measures_motion=True)
        if engine.settings.robot.tracks_motion:
            engine.estimator.watchdog.excuse(self._label)

    def _restart(self) -> None:
        if self._engine.settings.robot.tracks_motion:  # no reading waits for odometry that may never come
            self._engine.estimator.odometry_until = None
        self._last_seen = -1

    def _read(self, message: Any, now: int) -> None:
        engine, frames = self._engine, self._engine.frames
        stamp = engine.transforms.latest_stamp(frames.odom, frames.base)
        stamp = now if stamp == FOREVER else stamp
        if stamp is None or stamp == self._last_seen:
            return
        self._last_seen = stamp
        engine.monitor.received(self._label, now)
        pose = engine.listener.locate(frames.base, frames.odom, stamp)
        self._publishers.look(pose.translation[:2], 0.0, stamp)
        self._drive.step_to(engine.listener.checked(stamp + engine.clock_offset, now), pose.planar)


class TwoPublishersCheck:
    """Notices them from the messages alone, which is all that a bag has.

    One robot does not keep hopping away from its track, faster than its twist says, and back.
    """

    def __init__(self, monitor: Monitor, topic: str) -> None:
        self._monitor, self._topic = monitor, topic
        self._last = self._before = (math.nan, math.nan)
        self._stamp = self._returned_at = 0
        self._evidence = 0.0

    def look(self, point: tuple[float, float], speed: float, stamp: int, variance: float = 0.0) -> None:
        """A position that has a variance may flicker between the cells that it is rounded to."""
        step = math.dist(point, self._last)
        if (
            step > _SHORTEST_HOP
            and step * step > 9 * variance
            and step > 2 * speed * abs(seconds(stamp - self._stamp))
        ):
            self._weigh(step, math.dist(point, self._before) < _NEAR * step, stamp)
        self._before, self._last, self._stamp = self._last, point, stamp

    def _weigh(self, hop: float, is_back: bool, stamp: int) -> None:
        if not is_back:
            self._evidence = max(self._evidence - _ASTRAY, 0.0)
            return
        is_recent = abs(stamp - self._returned_at) < _MEMORY
        self._evidence, self._returned_at = min(self._evidence * is_recent + 1, _ENOUGH), stamp
        if self._evidence == _ENOUGH:
            self._monitor.distrust(
                self._topic,
                "two tracks",
                f"its poses hop between two tracks {hop:.2g} m apart, as if it had two publishers; "
                "turn one off, or give it another name.",
            )
