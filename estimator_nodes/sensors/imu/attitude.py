"""Attitude with no position: what keeps an IMU level when nothing measures how it travels, and `imu/data`."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial

from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimation.spatial import ANY_SPEED
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.estimation.timeline import MAX_QUEUED
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.restart import widen
from estimator_nodes.core.fusion.rules import near_zero
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.decode import Imu
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.imu.parameters import ImuSettings

IMU_DATA = Topic("imu/data", (wire.IMU,), depth=100)
_VELOCITY = ("vx", "vy", "vz")
_REPEATS = math.sqrt(10)  # it is assumed ten times a second, and a speed lasts about a second


class BoundedSpeed:
    """A hand or a drone accelerates hard, so what it feels is not gravity. But its speed stays near zero.

    A wrong tilt would make the speed grow for ever. That also serves a robot that waits for its first fix.
    """

    def __init__(self, settings: ImuSettings) -> None:
        self._senses_travel = settings.robot.senses_travel
        self._hold = near_zero(_VELOCITY, _REPEATS * settings.inertial.usual_speed, math.inf)
        self._is_held = Memo(False)

    def __call__(self, state: State) -> None:
        if state.status is Status.SEARCHING or not self._senses_travel:
            self._is_held.set(state, True)
            self._hold(state)
        elif self._is_held.get(state):
            self._is_held.forget(state)
            widen(state, **dict.fromkeys(_VELOCITY, ANY_SPEED**2))


class ImuOutput:
    """Sends each of an IMU's messages on, with the orientation that the filter gives it."""

    def __init__(self, engine: EstimatorEngine) -> None:
        self._waiting: deque[tuple[int, Imu, Transform]] = deque(maxlen=MAX_QUEUED)
        engine.advertise(IMU_DATA)
        engine.outputs.append(self._output)
        engine.on_reset.append(self._waiting.clear)

    def add(self, stamp: int, message: Imu, mount: Transform) -> None:
        self._waiting.append((stamp, message, mount))

    def _output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        while self._waiting and self._waiting[0][0] <= estimate.stamp:
            yield Outgoing(IMU_DATA.name, partial(_encode, estimate, *self._waiting.popleft()))


def _encode(estimate: Estimate, stamp: int, raw: Imu, mount: Transform) -> bytes:
    covariances = estimate.pose_covariance[3:, 3:], raw.rate_covariance, raw.force_covariance
    return encode.imu(stamp, raw.frame, (estimate.pose @ mount).rotation, raw.rate, raw.force, covariances)
