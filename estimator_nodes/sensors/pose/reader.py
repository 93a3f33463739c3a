"""`poseN` and `twistN`."""

from collections.abc import Callable, Iterator

from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import Part
from estimator_nodes.core.inputs.parts import PosePart, TwistPart
from estimator_nodes.core.inputs.reader import Reader
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.sensors.pose.course_check import CourseCheck
from estimator_nodes.sensors.pose.parameters import PoseInput, PoseSettings, TwistInput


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
        self._course = CourseCheck(source.topic) if "vx" in source.fused else None

    def parts(self, message: decode.Odometry, stamp: int) -> Iterator[Part]:
        is_used = False
        for part in super().parts(message, stamp):
            is_used = True
            yield part
        if self._course and is_used:
            yield self._course.fuse, message.twist[:2]
