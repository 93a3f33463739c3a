"""Fusing poses and orientations: as they are, relative to the first, or as changes."""

import math
from typing import NamedTuple

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.jumps import is_jump, report_jump
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channel import Channel
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.fusion.velocities import Twist, Velocities
from estimator_nodes.core.settings.inputs import PosedInput
from estimator_nodes.filters import rotation
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import turn_at


class Pose(NamedTuple):
    stamp: int
    pose: Transform  # the sensor's, in the message's frame
    screened: Screened
    frame: Transform  # in the world
    mount: Transform  # on the robot


class Poses:
    def __init__(self, source: PosedInput, threshold: float, repeats: RepeatCheck | None = None) -> None:
        self._repeats = repeats
        self._channel = Channel(source, threshold, POSE_NAMES)
        self._is_relative, self._offset = source.relative, source.heading_offset

    def fuse(self, state: State, reading: Pose) -> None:
        space, (axes, noise), pose = state.dynamics.space, reading.screened, reading.pose
        if self._repeats and axes[:2] == (0, 1) and self._repeats.withholds(state, pose, noise[0, 0]):
            return
        if reading.mount is not IDENTITY:
            pose @= reading.mount.inverse()
        if self._is_relative:
            pose = state.memory.setdefault(self, pose.inverse()) @ pose
        seen = pose if reading.frame is IDENTITY else reading.frame @ pose
        if space.rotation is None:
            seen = Transform.from_planar(*seen.planar)
        heading = (pose @ reading.mount).yaw  # roll and pitch are those of the sensor
        model = PoseSensor(space, seen, axes, noise, reading.frame.rotation, heading, offset=self._offset)
        self._channel.take(state, model, model.z)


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
