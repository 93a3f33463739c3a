"""What drives a planar robot: its odometry, or velocity commands if it has none."""

import math
from typing import Any

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds, seconds
from estimator_nodes.core.estimation.jumps import is_jump, report_jump
from estimator_nodes.core.estimation.planar import (
    Commands,
    OdometrySteps,
    PlanarDynamics,
    Velocity,
    velocity_between,
)
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.channels import SPEED
from estimator_nodes.core.inputs.commands import read_command
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.sensors.wheels.parameters import OdometryInput

_LONGEST_STEP = 60 * SECOND  # a longer one is the clock being set, over which nothing drifts
_LONGEST_UNREPORTED = 0.5  # m, or rad, that a twist may cover while the pose stays the same
_FASTEST = 100.0  # m/s, and rad/s


class OdometryDrive:
    """Turns successive poses into velocities. It uses no covariance, which drivers rarely get right."""

    def __init__(self, engine: EstimatorEngine, dynamics: PlanarDynamics, topic: str) -> None:
        channel = Channel(topic, SPEED, (), OdometryInput.life)
        self._engine = engine
        self._sensor = OdometrySteps(
            topic, dynamics, (channel,) if engine.settings.robot.has_fault_model else ()
        )
        self._last: tuple[int, Triple] | None
        self._unreported = 0.0
        engine.on_reset.append(self._restart)

    def check_pose_moves(self, stamp: int, pose: Triple, speed: float) -> None:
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

    def _restart(self) -> None:
        self._last, self._last_step = None, 0.0
        self._engine.estimator.odometry_until = 0

    def step_to(self, stamp: int, pose: Triple) -> None:
        start, before = self._last or (stamp, pose)
        if self._last and stamp <= start:
            self._engine.monitor.rejected(self._sensor.topic, "out of order")  # the next step covers it
            return
        self._last, self._engine.estimator.odometry_until = (stamp, pose), stamp
        self._engine.estimator.odometry_since = start
        distance = math.dist(before[:2], pose[:2])
        if is_jump(before[:2], pose[:2], seconds(stamp - start), self._last_step):
            report_jump(self._engine.monitor, self._sensor.topic, distance)
            return
        self._last_step = distance
        start = max(start, stamp - _LONGEST_STEP)
        self._engine.estimator.add(self._sensor, velocity_between(start, before, stamp, pose))


class CommandInput:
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
