"""`poseN` and `twistN`."""

import math
from collections.abc import Callable, Iterator

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.inputs.reader import PosePart, Reader, TwistPart
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.sensors.pose.parameters import PoseInput, PoseSettings, TwistInput

_SLOWEST = 0.2  # m/s
_ALIKE, _SIDEWAYS = 0.25, 0.5  # rad
_PATIENCE = 3 * SECOND


def connect(engine: EstimatorEngine) -> None:
    settings = engine.settings_of(PoseSettings)
    for twist in settings.twists:
        _TwistReader(engine, twist)
    for pose in settings.poses:
        _Reader(engine, pose, wire.POSE, PosePart)


class _Reader(Reader):
    def __init__(
        self,
        engine: EstimatorEngine,
        source: PoseInput | TwistInput,
        message_type: str,
        part: Callable[..., PosePart | TwistPart],
    ) -> None:
        super().__init__(engine, source, message_type, bool(source.fused))
        self._part = part(self, source, source.rejection_threshold)

    def parts(self, message: decode.Odometry, stamp: int) -> Iterator[Part]:
        return self._part.read(message, stamp)


class _TwistReader(_Reader):
    def __init__(self, engine: EstimatorEngine, source: TwistInput) -> None:
        super().__init__(engine, source, wire.TWIST_WITH_COVARIANCE, TwistPart)
        self._course = _AxesCheck(source.topic) if "vx" in source.fused else None

    def parts(self, message: decode.Odometry, stamp: int) -> Iterator[Part]:
        is_used = False
        for part in super().parts(message, stamp):
            is_used = True
            yield part
        if self._course and is_used:
            yield self._course.fuse, message.twist[:2]


class _AxesCheck:
    """Notices a twist that lies along east and north, as a receiver's does, and not along the robot."""

    def __init__(self, topic: str) -> None:
        self._topic, self._since = topic, Memo(0)

    def fuse(self, state: State, velocity: tuple[float, float]) -> None:
        """A robot seldom crabs for long at just the angle of its heading."""
        crab = math.atan2(velocity[1], velocity[0])
        is_crabbing = math.hypot(*velocity) > _SLOWEST and _SIDEWAYS < abs(crab) < math.pi - _SIDEWAYS
        if not (is_crabbing and abs(wrap(crab - state.pose.yaw)) < _ALIKE):
            self._since.forget(state)
        elif not self._since.get(state):
            self._since.set(state, state.stamp)
        elif state.stamp - self._since.get(state) > _PATIENCE:
            state.monitor.distrust(
                self._topic,
                "course",
                "its velocity follows the course, not the robot's axes; if it is a receiver's, give it as "
                "gps_velocity0.",
            )
