"""`gps_velocityN`: a receiver's velocity over the ground."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.absolute import AbsoluteMeasurement
from estimator_nodes.core.fusion.channels import COURSE
from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.fusion.restart import note_measured
from estimator_nodes.core.fusion.screen import FASTEST
from estimator_nodes.core.inputs.reader import Reader
from estimator_nodes.core.messages import wire
from estimator_nodes.core.settings.robot import RobotDescription
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.ground_velocity import GroundVelocity
from estimator_nodes.models.sensor_errors import Offset
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.sensors.gnss import fixes
from estimator_nodes.sensors.gnss.parameters import USUAL_VELOCITY_NOISE, VelocityInput

_FROM_NORTH_EAST_DOWN = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
_INVALID = 1e3  # (m/s)²
_LEAST_VARIANCE = 1e-6
_SMEAR = 0.2  # s, over which receivers smooth their velocities
_LONGEST_GAP = 3 * SECOND // 2  # over which a change of velocity stands for the acceleration


class Course(NamedTuple):
    velocity: Array  # along the world's x and y, and perhaps z
    covariance: Array
    lever: Vector


class VelocityReader(Reader):
    decoder = staticmethod(wire.decode)

    def __init__(self, engine: EstimatorEngine, source: VelocityInput, east: float) -> None:
        """`east` is the direction of east in the world frame."""
        super().__init__(engine, source, (wire.TWIST_WITH_COVARIANCE, wire.TWIST_STAMPED))
        self._source, self._fuse = source, _Courses(source, engine.settings.robot).fuse
        turn = Transform.from_planar(0.0, 0.0, east).matrix
        self._into_world = turn @ _FROM_NORTH_EAST_DOWN if source.north_east_down else turn

    def parts(self, message: Any, stamp: int) -> Iterator[Part]:
        engine, has_covariance = self.engine, hasattr(message.twist, "covariance")
        linear = (message.twist.twist if has_covariance else message.twist).linear
        velocity = np.array((linear.x, linear.y, linear.z))
        claimed = message.twist.covariance[:15:7] if has_covariance else np.zeros(3)
        is_valid = (np.abs(velocity) < FASTEST) & (claimed >= 0) & (claimed < _INVALID)
        if np.isnan(velocity[:2]).any():  # NMEA has no course for a receiver that stands still
            engine.monitor.excused(self.topic)
            return
        if not is_valid[:2].all():
            raise UnusableMessage("no velocity", "a velocity is marked as invalid, or is absurd.")
        # A message without a covariance comes from NMEA's sentences, which hold no climb.
        size = 3 if has_covariance and is_valid[2] and not self._is_level else 2
        turn, noise = self._into_world[:size, :size], np.diag(self._variances(claimed)[:size])
        lever = fixes.antenna_of(message, engine.listener, engine.monitor, self.topic, engine.frames.base)
        yield self._fuse, Course(turn @ velocity[:size], turn @ noise @ turn.T, lever)

    def _variances(self, claimed: Array) -> Array:
        assumed = (self._source.noise or USUAL_VELOCITY_NOISE) ** 2 * np.array([1.0, 1.0, 4.0])
        is_claimed = (claimed > 0) & (self._source.noise is None)
        return np.where(is_claimed, np.maximum(claimed, _LEAST_VARIANCE), assumed)


class _Courses:
    def __init__(self, source: VelocityInput, robot: RobotDescription) -> None:
        channel = Channel(source.topic, COURSE, ("vx", "vy", "vz"), source.life, source.rejection_threshold)
        self._measurement = AbsoluteMeasurement(channel, robot, source.recovery_time)
        self._last = Memo((0, np.zeros(0)))
        self._time_offset = source.time_offset

    def fuse(self, state: State, course: Course) -> None:
        if state.status is Status.SEARCHING:
            return state.monitor.rejected(self._measurement.channel.topic, "pose not known")
        axes = tuple(range(len(course.velocity)))
        sensor = GroundVelocity(state.dynamics.space, axes, course.covariance, course.lever)
        self._measurement.take(state, self._delayed(state, sensor), course.velocity)
        note_measured(state, ("vx", "vy"))
        self._last.set(state, (state.stamp, sensor.measure(state.likeliest.mean)))
        return None

    def _delayed(self, state: State, sensor: GroundVelocity) -> FastSensor:
        """Many receivers give the mean velocity since the last fix. A late one lags by the acceleration."""
        stamp, before = self._last.get(state)
        is_recent = 0 < state.stamp - stamp < _LONGEST_GAP and len(before) == len(sensor.noise)
        if not is_recent:
            return sensor
        acceleration = (sensor.measure(state.likeliest.mean) - before) / seconds(state.stamp - stamp)
        sensor.noise = sensor.noise + (_SMEAR * np.linalg.norm(acceleration)) ** 2 * np.eye(len(before))
        if self._time_offset not in state.dynamics.space:
            return sensor
        return Offset(sensor, [self._time_offset], -acceleration[:, None])
