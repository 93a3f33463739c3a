"""`accel/filtered`."""

from collections.abc import Iterator

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.spatial import SpatialDynamics
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic

TOPIC = Topic("accel/filtered", (wire.ACCELERATION,))


def connect(engine: EstimatorEngine) -> None:
    dynamics = engine.estimator.state.dynamics
    if engine.settings.fusion.spatial.publish_acceleration and isinstance(dynamics, SpatialDynamics):
        engine.advertise(TOPIC)
        engine.outputs.append(_Output(dynamics, engine.frames.base_output).output)


class _Output:
    """What an accelerometer at the robot's origin would read without gravity, and the change of the rates."""

    def __init__(self, dynamics: SpatialDynamics, frame: str) -> None:
        self._dynamics, self._frame = dynamics, frame
        self._last: Estimate | None = None

    def output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        before, self._last = self._last, estimate
        yield Outgoing(TOPIC.name, lambda: self._encode(before or estimate, estimate))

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
