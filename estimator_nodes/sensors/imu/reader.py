"""Imu messages: an orientation, angular rates and accelerations, any of which may be flagged as absent."""

import math
from collections.abc import Iterator

from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.fusion.poses import Pose, PoseChanges, Poses, note_tilt
from estimator_nodes.core.fusion.screen import Screen
from estimator_nodes.core.fusion.velocities import Twist, Velocities
from estimator_nodes.core.inputs.advice import name_unused
from estimator_nodes.core.inputs.reader import Reader
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.decode import Imu
from estimator_nodes.core.settings.motion import CONSTANT_ACCELERATION, INERTIAL
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.transform import IDENTITY, Quaternion, Transform
from estimator_nodes.models.vectors import ACCELERATION, POSITION, VELOCITY
from estimator_nodes.sensors.imu.accelerations import Accelerations, Force
from estimator_nodes.sensors.imu.attitude import BoundedSpeed, ImuOutput
from estimator_nodes.sensors.imu.parameters import ImuInput, ImuSettings
from estimator_nodes.sensors.imu.states import InertialDynamics
from estimator_nodes.sensors.imu.update import Drive, ImuCheck, Sample

_ABSENT = -1.0  # as the first entry of a covariance
_FASTEST_TURN, _HARDEST_PUSH = 70.0, 500.0  # rad/s and m/s², beyond the range of a robot's IMU
_ZERO = (0.0, 0.0, 0.0)


def connect(engine: EstimatorEngine) -> None:
    settings = engine.settings_of(ImuSettings)
    for source in settings.imus:
        _ImuReader(engine, source)
    name_unused(engine, settings.inertial, (INERTIAL,))
    name_unused(engine, settings.biases, (CONSTANT_ACCELERATION, INERTIAL))


class _ImuReader(Reader):
    def __init__(self, engine: EstimatorEngine, source: ImuInput) -> None:
        settings, monitor = engine.settings_of(ImuSettings), engine.monitor
        dynamics, self._drive = engine.estimator.state.dynamics, None
        if isinstance(dynamics, InertialDynamics) and source is settings.imus[0]:
            self._drive = Drive(source, settings, dynamics)
            if not settings.robot.measures_speed:
                engine.rules.append(BoundedSpeed(settings))
        self._output = ImuOutput(engine) if settings.publish_imu and source.is_first else None
        super().__init__(engine, source, wire.IMU, bool(source.fused or self._drive), bool(self._output))
        self._source = source
        self._gravity = settings.fusion.spatial.gravitational_acceleration * source.feels_gravity
        self._check = ImuCheck(source, settings, engine.rest, drives=self._drive is not None)
        self._angles = Screen(monitor, source, POSITION, range(3, 6))
        self._tilt = Screen(monitor, source, POSITION, range(3, 6))
        self._leans = settings.robot.leans and "roll" in source.fused
        self._rates = Screen(monitor, source, VELOCITY, range(3, 6))
        self._forces = Screen(monitor, source, ACCELERATION, range(3))
        threshold, bias = source.pose_rejection_threshold, source.bias("gyro")
        changes = PoseChanges(source.topic, Velocities(source, threshold, settings, bias))
        self._poses = changes if source.differential else Poses(source, threshold, settings)
        self._velocities = Velocities(source, source.twist_rejection_threshold, settings, bias)
        self._accelerations = Accelerations(source, settings)

    def parts(self, message: Imu, stamp: int) -> Iterator[Part]:
        mount, orientation = self.mount_of(message.frame, stamp), self._orientation(message)
        is_heeded = self._angles.wanted or not self._drive  # the inertial model keeps an attitude of its own
        (x, y, z), scale = message.rate, self._source.rate_scale
        sample = Sample(
            (scale * x, scale * y, scale * z),
            message.force,
            orientation if is_heeded else None,
            mount,
            message.frame,
        )
        has_rate = self._has("angular_velocity", message.rate_covariance[0], self._rates)
        has_force = self._has("linear_acceleration", message.force_covariance[0], self._forces)
        is_sane = math.hypot(*sample.rate) < _FASTEST_TURN and math.hypot(*sample.force) < _HARDEST_PUSH
        if orientation and self._angles.wanted:
            yield from self._orientation_part(message, stamp, orientation, mount)
        if self._drive:
            if not (is_sane and has_rate and has_force):
                raise UnusableMessage(
                    "bad sample",
                    "the inertial model needs rates and accelerations, all within an IMU's range.",
                )
            yield self._drive.fuse, sample
        else:
            if has_rate and self._rates.wanted:
                yield from self._rate_part(message, sample)
            if has_force and self._forces.wanted:
                yield from self._force_part(message, sample, has_rate and is_sane)
        if self._output:
            self._output.add(stamp, message, mount)
        if is_sane and (has_force or not self._forces.wanted):
            yield self._check.fuse, sample

    def _has(self, field: str, flag: float, screen: Screen) -> bool:
        if flag == _ABSENT and screen.wanted:
            self.engine.monitor.warn(
                (self.topic, "absent", field),
                f"{self.topic}: its {field} is marked as absent, by a covariance of -1; deselect it.",
            )
        return flag != _ABSENT

    def _orientation(self, message: Imu) -> Quaternion | None:
        if not self._has("orientation", message.orientation_covariance[0], self._angles):
            return None
        return self._angles.rotation(message.orientation, matters=bool(self._angles.wanted))

    def _orientation_part(
        self, message: Imu, stamp: int, orientation: Quaternion, mount: Transform
    ) -> Iterator[Part]:
        axes = self.sensible(self._angles.wanted, mount if self._source.differential else IDENTITY)
        turned, pose = (
            mount if mount is IDENTITY else Transform(rotation=mount.rotation),
            Transform(rotation=orientation),
        )
        if self._leans and (screened := self._tilt.usable((3, 4), _ZERO, message.orientation_covariance)):
            yield note_tilt, Pose(stamp, pose, screened, IDENTITY, turned)
        if screened := self._angles.usable(axes, _ZERO, message.orientation_covariance):
            yield self._poses.fuse, Pose(stamp, pose, screened, IDENTITY, turned)

    def _rate_part(self, message: Imu, sample: Sample) -> Iterator[Part]:
        axes, values = self.sensible(self._rates.wanted, sample.mount), _ZERO + sample.rate
        if screened := self._rates.usable(axes, values, message.rate_covariance):
            yield self._velocities.fuse, Twist(values, screened, sample.mount)

    def _force_part(self, message: Imu, sample: Sample, has_rate: bool) -> Iterator[Part]:
        """Gravity is taken out by the IMU's own orientation if it has one, and else by the filter's."""
        axes, values, gravity = self.sensible(self._forces.wanted, sample.mount), sample.force, self._gravity
        if sample.orientation and gravity:
            x, y, z = Transform(rotation=sample.orientation).inverse().apply((0.0, 0.0, gravity))
            values, gravity = (values[0] - x, values[1] - y, values[2] - z), 0.0
        if screened := self._forces.usable(axes, values, message.force_covariance):
            rate = sample.rate if has_rate else None
            yield self._accelerations.fuse, Force(values, screened, sample.mount, gravity, rate)
