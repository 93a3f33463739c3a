"""Fusing poses and orientations: as they are, relative to the first, or as changes."""

import math
from typing import NamedTuple

from estimator_nodes.clock import FOREVER, seconds
from estimator_nodes.core.estimation.jumps import AT_ORIGIN, is_jump, report_jump
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.absolute import LONGEST_FAULT, AbsoluteMeasurement
from estimator_nodes.core.fusion.channels import HEIGHT, ORIENTATION, POSITION, REACH
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.fusion.velocities import Twist, Velocities
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import PosedInput, WatchedInput
from estimator_nodes.core.settings.robot import RobotDescription
from estimator_nodes.filters import rotation
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.poses import POSE_NAMES
from estimator_nodes.models.transform import IDENTITY, Transform, Vector
from estimator_nodes.models.vectors import turn_at


class Pose(NamedTuple):
    stamp: int
    pose: Transform  # the sensor's, in the message's frame
    screened: Screened
    frame: Transform  # in the world
    mount: Transform  # on the robot


_BETWEEN_JUMPS = 30.0  # s; a source of poses is an estimator too, and often changes its mind
_ANY_SLOPE = 0.2  # rad, until one is measured
_TILT: Memo[tuple[int, Transform, float]] = Memo((0, IDENTITY, 0.0))  # with its stamp and its variance


def note_tilt(state: State, reading: Pose) -> None:
    """A robot that is held level may stand on a slope all the same."""
    roll, pitch, _ = (reading.pose @ reading.mount.inverse()).rpy
    _TILT.set(
        state, (state.stamp, Transform.from_rpy((0, 0, 0), (roll, pitch, 0.0)), reading.screened.noise[0, 0])
    )


def leaning(state: State, lever: Vector, robot: RobotDescription) -> tuple[Vector, float]:
    """Where that slope puts a point of the robot, and the variance that this adds."""
    stamp, tilt, variance = _TILT.get(state)
    if state.stamp - stamp < REACH:
        return tilt.apply(lever), variance * lever[2] ** 2
    return lever, robot.leans * (_ANY_SLOPE * lever[2]) ** 2


class Poses:
    def __init__(self, source: PosedInput, threshold: float, settings: CoreSettings) -> None:
        self._topic, self._repeats = source.topic, RepeatCheck(source.topic, settings)
        self._measurement = pose_measurement(source, threshold, settings.robot)
        self._is_relative, self._offset = source.relative, source.heading_offset
        self._anchor = Memo(
            IDENTITY
        )  # takes the robot's pose, as the source gives it, into the message's frame
        self._at_origin = Memo(-FOREVER)  # when it jumped there

    def fuse(self, state: State, reading: Pose) -> None:
        (axes, noise), pose = reading.screened, reading.pose
        has_position = axes[:2] == (0, 1)
        if has_position and self._repeats.withholds(state, pose, noise[0, 0]):
            return
        if reading.mount is not IDENTITY:
            pose @= reading.mount.inverse()
        if self._is_relative and self._anchor not in state.memos:
            self._anchor.set(state, pose.inverse())
        anchor = self._anchor.get(state)
        model = self._model(state, reading, pose if anchor is IDENTITY else anchor @ pose)
        if not self._measurement.take(state, model, model.z) and has_position:
            self._keep_offset(state, reading, pose)

    def _model(self, state: State, reading: Pose, pose: Transform) -> PoseSensor:
        space, (axes, noise) = state.dynamics.space, reading.screened
        seen = pose if reading.frame is IDENTITY else reading.frame @ pose
        if space.rotation is None:
            seen = Transform.from_planar(*seen.planar)
        heading = (pose @ reading.mount).yaw  # roll and pitch are those of the sensor
        return PoseSensor(space, seen, axes, noise, reading.frame.rotation, heading, offset=self._offset)

    def _keep_offset(self, state: State, reading: Pose, pose: Transform) -> None:
        """A ghost that sets out from the source's origin is not the robot. If it lasts, the offset stays."""
        since = self._at_origin.get(state)
        if state.stamp - since > REACH:
            if math.hypot(*reading.pose.translation[:2]) < AT_ORIGIN:
                self._at_origin.set(state, state.stamp)
        elif state.stamp - since > REACH // 2 and self._measurement.channel in state.faults:
            self._at_origin.forget(state)
            self._anchor.set(state, reading.frame.inverse() @ state.pose @ pose.inverse())
            x, y, _ = state.pose.translation
            state.monitor.warn(
                (self._topic, "restart"),
                f"{self._topic} has restarted at its origin, and is anchored afresh at ({x:.2f}, {y:.2f}).",
            )


def pose_measurement(source: WatchedInput, threshold: float, robot: RobotDescription) -> AbsoluteMeasurement:
    """Other sensors may outvote a compass for long. A localizer that jumps has usually corrected itself."""
    fused = set(source.fused)
    quantity = POSITION if fused & {"x", "y"} else HEIGHT if "z" in fused else ORIENTATION
    variables = POSE_NAMES[:3] * (quantity != ORIENTATION) + tuple(
        name for name in POSE_NAMES[3:] if name in fused
    )
    if source not in robot.compasses:
        channel = Channel(source.topic, quantity, variables, _BETWEEN_JUMPS, threshold)
        return AbsoluteMeasurement(
            channel, robot, source.recovery_time, placement=(source.time_offset,), seeded=POSE_NAMES
        )
    error = source.lasting_error("yaw")  # which is what gives way to a jump
    channel = Channel(source.topic, quantity, (*variables[:-1], *error), WatchedInput.life, threshold)
    return AbsoluteMeasurement(channel, robot, source.recovery_time, LONGEST_FAULT, error, seeded=POSE_NAMES)


class PoseChanges:
    """The steady twist that leads from each pose to the next."""

    def __init__(self, topic: str, velocities: Velocities) -> None:
        self._topic, self._velocities, self._step = topic, velocities, Memo(0.0)
        self._last: Memo[Pose | None] = Memo(None)

    def fuse(self, state: State, reading: Pose) -> None:
        before = self._last.get(state)
        if before and reading.stamp <= before.stamp:
            return state.monitor.rejected(self._topic, "out of order")
        self._last.set(state, reading)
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
        if is_jump(start, end, dt, self._step.get(state), slack=5 * math.sqrt(noise[0, 0])):
            report_jump(state.monitor, self._topic, math.dist(start, end))
            return True
        self._step.set(state, math.dist(start, end))
        return False
