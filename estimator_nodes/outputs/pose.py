"""`~/pose`, and for the Gaussian filters `odometry/filtered` and `accel/filtered`."""

from collections.abc import Iterator

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.spatial import SpatialDynamics
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.settings.estimator import Frames
from estimator_nodes.core.settings.inputs import GAUSSIAN

POSE = Topic("~/pose", (wire.POSE,), each_cycle=True)
ODOMETRY = Topic("odometry/filtered", (wire.ODOMETRY,), each_cycle=True)
ACCELERATION = Topic("accel/filtered", (wire.ACCELERATION,))


def connect(engine: EstimatorEngine) -> None:
    frames, has_odometry = engine.frames, engine.kind in GAUSSIAN

    def output(estimate: Estimate, now: int) -> Iterator[Outgoing]:
        yield Outgoing(POSE.name, lambda: encode_pose(estimate, frames))
        if has_odometry:
            yield Outgoing(ODOMETRY.name, lambda: _encode_odometry(estimate, frames))

    engine.advertise(POSE)
    if has_odometry:
        engine.advertise(ODOMETRY)
    engine.outputs.append(output)
    dynamics = engine.estimator.state.dynamics
    if engine.settings.fusion.spatial.publish_acceleration and isinstance(dynamics, SpatialDynamics):
        engine.advertise(ACCELERATION)
        engine.outputs.append(_Acceleration(dynamics, frames.base_output).output)


def encode_pose(estimate: Estimate, frames: Frames) -> bytes:
    return encode.pose(estimate.stamp, frames.world, estimate.pose, estimate.pose_covariance)


def _encode_odometry(estimate: Estimate, frames: Frames) -> bytes:
    twist = estimate.twist
    where = frames.world, frames.base_output, estimate.pose, estimate.pose_covariance
    return encode.odometry(estimate.stamp, *where, twist.mean, twist.covariance)


class _Acceleration:
    """What an accelerometer at the robot's origin would read without gravity, and the change of the rates."""

    def __init__(self, dynamics: SpatialDynamics, frame: str) -> None:
        self._dynamics, self._frame = dynamics, frame
        self._last: Estimate | None = None

    def output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        before, self._last = self._last, estimate
        yield Outgoing(ACCELERATION.name, lambda: self._encode(before or estimate, estimate))

    def _encode(self, before: Estimate, estimate: Estimate) -> bytes:
        twist, dt = estimate.twist, seconds(estimate.stamp - before.stamp)
        values, covariance = np.zeros(6), np.zeros((6, 6))
        if dt > 0:
            values = (twist.mean - before.twist.mean) / dt
            covariance = 2 * twist.covariance * np.kron(np.eye(2), np.ones((3, 3))) / dt**2
        if "ax" in self._dynamics.space:
            held = self._dynamics.acceleration(estimate.state)
            values[:3], covariance[:3, :3] = held.mean, held.covariance
        values[:3] += np.cross(twist.mean[3:], twist.mean[:3])
        return encode.acceleration(estimate.stamp, self._frame, values, covariance)
