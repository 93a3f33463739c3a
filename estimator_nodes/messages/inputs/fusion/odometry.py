"""Odometry messages, and the poses and twists that they are made of."""

import math
from collections.abc import Iterator
from typing import Any

from estimator_nodes.estimators.fusion.poses import Pose, PoseChanges, Poses
from estimator_nodes.estimators.fusion.sensor import Part
from estimator_nodes.estimators.fusion.velocities import Twist, Velocities
from estimator_nodes.estimators.repeats import RepeatCheck
from estimator_nodes.messages import wire
from estimator_nodes.messages.inputs.fusion.reader import Reader, Shared
from estimator_nodes.messages.screen import FARTHEST, Screen
from estimator_nodes.messages.two_tracks import TwoPublishersCheck
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import POSITION, VELOCITY
from estimator_nodes.settings.inputs import FusedInput, OdometryInput, PosedInput, PoseInput, TwistInput

_STILL = 1e-4  # m/s, and rad/s


class _PosePart:
    def __init__(self, reader: Reader, source: PosedInput, threshold: float) -> None:
        self._reader, self._source = reader, source
        self._screen = Screen(reader.engine.monitor, source, POSITION)
        repeats = RepeatCheck(source.topic, reader.engine.settings)
        poses = PoseChanges(source, threshold) if source.differential else Poses(source, threshold, repeats)
        self._fuse = poses.fuse

    def read(self, message: Any, stamp: int, child: str = "") -> Iterator[Part]:
        reader, screen, source = self._reader, self._screen, self._source
        if not screen.wanted:
            return
        mount, frame = reader.mount_of(child, stamp), IDENTITY
        if not source.differential:
            frame = reader.engine.listener.locate(message.header.frame_id, reader.engine.frames.world, stamp)
        axes = reader.sensible(screen.wanted, mount if source.differential else frame)
        point, turn = message.pose.pose.position, message.pose.pose.orientation
        position, has_angles = (point.x, point.y, point.z), screen.wanted[-1] >= 3
        rotation = screen.rotation((turn.x, turn.y, turn.z, turn.w), matters=has_angles)
        usable = tuple(axis for axis in axes if rotation or axis < 3)
        screened = screen.usable(usable, (*position, 0.0, 0.0, 0.0), message.pose.covariance)
        is_whole = (rotation or not has_angles) and all(abs(position[i]) < FARTHEST for i in axes if i < 3)
        # Composing poses would spread one bad field over the rest.
        if screened and (is_whole or not (source.differential or source.relative or mount is not IDENTITY)):
            x, y, z = (value if abs(value) < FARTHEST else 0.0 for value in position)
            pose = Transform((x, y, z), rotation or IDENTITY.rotation)
            yield self._fuse, Pose(stamp, pose, screened, frame, mount)


class _TwistPart:
    def __init__(self, reader: Reader, source: FusedInput, threshold: float) -> None:
        self._reader, self._screen = reader, Screen(reader.engine.monitor, source, VELOCITY)
        self._fuse, self._tells_rest = Velocities(source, threshold).fuse, "vx" in source.fused

    def read(self, message: Any, stamp: int, frame: str) -> Iterator[Part]:
        reader, screen = self._reader, self._screen
        if not screen.wanted:
            return
        mount, linear, angular = reader.mount_of(frame, stamp), message.twist.linear, message.twist.angular
        values = linear.x, linear.y, linear.z, angular.x, angular.y, angular.z
        if screened := screen.usable(reader.sensible(screen.wanted, mount), values, message.covariance):
            yield self._fuse, Twist(values, screened, mount)
            if self._tells_rest:
                yield reader.shared.rest.hear_wheels, math.hypot(*values) < _STILL


class OdometryReader(Reader):
    def __init__(self, shared: Shared, source: OdometryInput) -> None:
        super().__init__(shared, source, wire.ODOMETRY, bool(source.fused))
        self._pose = _PosePart(self, source, source.pose_rejection_threshold)
        self._twist = _TwistPart(self, source, source.twist_rejection_threshold)
        self._uses_child = source.pose_use_child_frame
        self._publishers = TwoPublishersCheck(shared.engine.monitor, source.topic)
        self._tells_place = "x" in source.fused and not source.differential

    def parts(self, message: Any, stamp: int) -> Iterator[Part]:
        point, velocity = message.pose.pose.position, message.twist.twist.linear
        variance = float(message.pose.covariance[0]) if self._tells_place else 0.0
        self._publishers.look((point.x, point.y), math.hypot(velocity.x, velocity.y), stamp, variance)
        # The twist goes first: in `map`, the pose's frame is unknown until there is an estimate.
        yield from self._twist.read(message.twist, stamp, message.child_frame_id)
        yield from self._pose.read(message, stamp, message.child_frame_id if self._uses_child else "")


class PoseReader(Reader):
    def __init__(self, shared: Shared, source: PoseInput) -> None:
        super().__init__(shared, source, wire.POSE, bool(source.fused))
        self._pose = _PosePart(self, source, source.rejection_threshold)

    def parts(self, message: Any, stamp: int) -> Iterator[Part]:
        return self._pose.read(message, stamp)


class TwistReader(Reader):
    def __init__(self, shared: Shared, source: TwistInput) -> None:
        super().__init__(shared, source, wire.TWIST_WITH_COVARIANCE, bool(source.fused))
        self._twist = _TwistPart(self, source, source.rejection_threshold)

    def parts(self, message: Any, stamp: int) -> Iterator[Part]:
        return self._twist.read(message.twist, stamp, message.header.frame_id)
