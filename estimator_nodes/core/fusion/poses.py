"""Fusing poses and orientations: as they are, relative to the first, or as changes."""

import math
from typing import NamedTuple

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.fault import SURPRISING
from estimator_nodes.core.estimation.jumps import is_jump, report_jump
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.absolute import AbsoluteChannel
from estimator_nodes.core.fusion.channel import Channel
from estimator_nodes.core.fusion.compass import CompassChannel
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.fusion.velocities import Twist, Velocities
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import PosedInput
from estimator_nodes.filters import rotation
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import turn_at

_AT_ORIGIN, _SHORTEST_JUMP = 0.5, 0.2  # m
_ESTABLISHED = 10  # poses


class Pose(NamedTuple):
    stamp: int
    pose: Transform  # the sensor's, in the message's frame
    screened: Screened
    frame: Transform  # in the world
    mount: Transform  # on the robot


class _Track(NamedTuple):
    """A source's poses since it last jumped."""

    away: float = 0.0  # the last one's distance from the source's origin
    length: int = 0
    former_anchor: Transform | None = None


class Poses:
    def __init__(self, source: PosedInput, threshold: float, settings: CoreSettings) -> None:
        self._topic, self._repeats = source.topic, RepeatCheck(source.topic, settings)
        self._channel = _channel_for(source, threshold, settings)
        self._is_relative, self._offset = source.relative, source.heading_offset
        self._may_restart = not settings.robot.is_hand_tuned

    def fuse(self, state: State, reading: Pose) -> None:
        (axes, noise), pose = reading.screened, reading.pose
        has_position = axes[:2] == (0, 1)
        if has_position and self._repeats.withholds(state, pose, noise[0, 0]):
            return
        if reading.mount is not IDENTITY:
            pose @= reading.mount.inverse()
        if self._is_relative and self not in state.memory:
            state.memory[self] = pose.inverse()
        if has_position and self._may_restart:
            self._follow_restart(state, reading, pose)
        model = self._model(state, reading, self._anchor(state) @ pose if self in state.memory else pose)
        self._channel.take(state, model, model.z)

    def _anchor(self, state: State) -> Transform:
        """What takes the robot's pose, as the source gives it, into the message's frame."""
        anchor: Transform = state.memory.get(self, IDENTITY)
        return anchor

    def _model(self, state: State, reading: Pose, pose: Transform) -> PoseSensor:
        space, (axes, noise) = state.dynamics.space, reading.screened
        seen = pose if reading.frame is IDENTITY else reading.frame @ pose
        if space.rotation is None:
            seen = Transform.from_planar(*seen.planar)
        heading = (pose @ reading.mount).yaw  # roll and pitch are those of the sensor
        return PoseSensor(space, seen, axes, noise, reading.frame.rotation, heading, offset=self._offset)

    def _follow_restart(self, state: State, reading: Pose, pose: Transform) -> None:
        """A source that jumps to its own origin, where the robot cannot be, has started again."""
        track: _Track = state.memory.get((self, "track"), _Track())
        away, anchor = _distance_from_origin(reading), self._anchor(state)
        if abs(away - track.away) < max(_SHORTEST_JUMP, min(away, track.away) / 2):
            state.memory[self, "track"] = _Track(away, track.length + 1, track.former_anchor)
            return
        if self._fits(state, reading, anchor @ pose):
            if away > _AT_ORIGIN:  # else it may be lost, and say so in its covariance
                state.memory[self, "track"] = _Track(away, 0, track.former_anchor)
        elif track.former_anchor and self._fits(state, reading, track.former_anchor @ pose):
            state.memory[self], state.memory[self, "track"] = track.former_anchor, _Track(away)  # a dropout
        elif away < min(_AT_ORIGIN, track.away) and track.length >= _ESTABLISHED:
            state.memory[self] = reading.frame.inverse() @ state.pose @ pose.inverse()
            state.memory[self, "track"] = _Track(away, 0, anchor)
            x, y, _ = state.pose.translation
            state.monitor.warn(
                (self._topic, "restart"),
                f"{self._topic} has restarted at its origin, and is anchored afresh at ({x:.2f}, {y:.2f}).",
            )
        else:
            state.memory[self, "track"] = _Track(away, 0, track.former_anchor)

    def _fits(self, state: State, reading: Pose, pose: Transform) -> bool:
        model = self._model(state, reading, pose)
        return state.filter.update(state.belief, model, model.z, SURPRISING)[1].accepted


def _distance_from_origin(reading: Pose) -> float:
    """A radian counts as a metre."""
    return math.hypot(*reading.pose.translation[:2], reading.pose.yaw * (5 in reading.screened.axes))


def _channel_for(source: PosedInput, threshold: float, settings: CoreSettings) -> Channel:
    if source in settings.robot.compasses:
        return CompassChannel(source, threshold, settings)
    if settings.robot.is_hand_tuned:
        return Channel(source, threshold, POSE_NAMES)
    is_witnessed = "x" in source.fused and settings.robot.is_witnessed(source)
    channel = AbsoluteChannel(source, threshold, POSE_NAMES, is_witnessed)
    channel.longest_fault = 0  # a localizer that jumps has usually corrected itself
    return channel


class PoseChanges:
    """The steady twist that leads from each pose to the next."""

    def __init__(self, topic: str, velocities: Velocities) -> None:
        self._topic, self._velocities = topic, velocities

    def fuse(self, state: State, reading: Pose) -> None:
        before: Pose | None = state.memory.get(self)
        if before and reading.stamp <= before.stamp:
            return state.monitor.rejected(self._topic, "out of order")
        state.memory[self] = reading
        if before is None or before.screened.axes != reading.screened.axes:
            return None
        dt, step = seconds(reading.stamp - before.stamp), before.pose.inverse() @ reading.pose
        if self._has_jumped(state, before, reading, dt):
            return None
        turn = rotation.log(step.rotation)
        travel = Transform(rotation=turn_at(turn, -0.5)).apply(step.translation)
        # robot_localization's rule, for which users have tuned their covariances.
        noise = (before.screened.noise + reading.screened.noise) * dt
        twist = [change / dt for change in (*travel, *turn)]
        return self._velocities.fuse(
            state, Twist(twist, Screened(reading.screened.axes, noise), reading.mount)
        )

    def _has_jumped(self, state: State, before: Pose, after: Pose, dt: float) -> bool:
        (axes, noise), start, end = after.screened, before.pose.translation, after.pose.translation
        if axes[0] > 2:  # only angles are read
            return False
        if is_jump(start, end, dt, state.memory.get((self, "step"), 0.0), slack=5 * math.sqrt(noise[0, 0])):
            report_jump(state.monitor, self._topic, math.dist(start, end))
            return True
        state.memory[self, "step"] = math.dist(start, end)
        return False
