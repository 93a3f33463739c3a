"""`gps_headingN`: the direction from one antenna to another."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.fusion.poses import pose_measurement
from estimator_nodes.core.inputs.reader import Reader
from estimator_nodes.core.messages import wire
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.gnss import fixes
from estimator_nodes.sensors.gnss.parameters import USUAL_HEADING_NOISE, HeadingInput

_INVALID = 10.0  # rad²
_LEAST_VARIANCE = 1e-8


class HeadingReader(Reader):
    decoder = staticmethod(wire.decode)

    def __init__(self, engine: EstimatorEngine, source: HeadingInput, east: float) -> None:
        """`east` is the direction of east in the world frame."""
        super().__init__(engine, source, (wire.IMU, wire.QUATERNION))
        self._source, self._east = source, east
        self._measurement = pose_measurement(source, math.inf, engine.settings.robot)

    def parts(self, message: Any, stamp: int) -> Iterator[Part]:
        engine, (yaw, claimed) = self.engine, _heading_in(message)
        mount = fixes.mount_of(message, engine.listener, engine.monitor, self.topic, engine.frames.base)
        variance = self._source.noise**2 if self._source.noise else claimed or USUAL_HEADING_NOISE**2
        yield self._fuse, (yaw + self._east - mount.yaw, max(variance, _LEAST_VARIANCE))

    def _fuse(self, state: State, heading: tuple[float, float]) -> None:
        yaw, variance = heading
        seen, noise = Transform.from_planar(0.0, 0.0, yaw), np.array([[variance]])
        model = PoseSensor(state.dynamics.space, seen, (5,), noise, offset=self._source.heading_offset)
        self._measurement.take(state, model, model.z)


def _heading_in(message: Any) -> tuple[float, float]:
    """Counter-clockwise from east, and the variance that is claimed for it."""
    is_imu = hasattr(message, "orientation")
    q = message.orientation if is_imu else message.quaternion
    first, variance = message.orientation_covariance[::8] if is_imu else (0.0, 0.0)
    if not (1e-6 < (norm := math.hypot(q.x, q.y, q.z, q.w)) < math.inf and first >= 0 <= variance < _INVALID):
        raise UnusableMessage("no heading", "a heading is marked as invalid, or is not a rotation.")
    yaw = Transform(rotation=(q.x / norm, q.y / norm, q.z / norm, q.w / norm)).yaw
    return yaw if is_imu else math.pi / 2 - yaw, float(variance)
