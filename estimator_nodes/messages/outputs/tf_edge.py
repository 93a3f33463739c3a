"""The node's own edge of the TF tree: odom → base_link, or map → odom."""

from collections.abc import Iterator

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.estimators.estimate import Estimate, Status
from estimator_nodes.messages import encode
from estimator_nodes.messages.engine import Outgoing
from estimator_nodes.messages.estimator_engine import EstimatorEngine
from estimator_nodes.messages.listener import TF
from estimator_nodes.models.transform import Transform

_DISCOVERY = 2 * SECOND  # another node's transforms can take this long to reach us


def connect(engine: EstimatorEngine) -> None:
    edge = _Edge(engine)
    engine.listener.is_ours = edge.is_ours
    engine.advertise(TF)
    engine.outputs.append(edge.output)


class _Edge:
    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine, self._frames = engine, engine.frames
        self._child = (
            self._frames.base_output if self._frames.world == self._frames.odom else self._frames.odom
        )
        self._first_attempt: int | None = None

    def is_ours(self, parent: str, child: str) -> bool:
        return (
            child == self._child and parent == self._frames.world and self._engine.settings.frames.publish_tf
        )

    def output(self, estimate: Estimate | None, now: int) -> Iterator[Outgoing]:
        settings = self._engine.settings
        if estimate is None or estimate.status is Status.SEARCHING or not settings.frames.publish_tf:
            return
        if found := self._child_and_pose(estimate, now):
            stamp = estimate.stamp + nanoseconds(settings.tf_lead)
            yield Outgoing(TF.name, lambda: encode.transforms([(stamp, self._frames.world, *found)]))

    def _child_and_pose(self, estimate: Estimate, now: int) -> tuple[str, Transform] | None:
        frames, tree = self._frames, self._engine.transforms
        if frames.world == frames.odom:
            return frames.base_output, estimate.pose
        odom = tree.lookup(frames.base, frames.odom, estimate.stamp) or tree.lookup(frames.base, frames.odom)
        if odom is None:
            return self._without_odometry(estimate, now)
        correction = estimate.pose @ odom
        if tree.parent_of(frames.world) is None:  # so that inputs in the odometry frame can be read
            tree.add(frames.world, frames.odom, estimate.stamp, correction)
        return frames.odom, correction

    def _without_odometry(self, estimate: Estimate, now: int) -> tuple[str, Transform] | None:
        frames, engine = self._frames, self._engine
        self._first_attempt = now if self._first_attempt is None else self._first_attempt
        if abs(now - self._first_attempt) < _DISCOVERY:
            return None
        may_lack_one = engine.settings.planar.command_topic or engine.settings.gps
        if may_lack_one and engine.transforms.parent_of(frames.base) is None:
            return frames.base_output, estimate.pose  # this robot has no odometry frame at all
        engine.monitor.warn(
            "no odometry frame",
            f"{frames.world} -> {frames.odom} cannot be published until some node publishes "
            f"{frames.odom} -> {frames.base}; start that node, or set publish_tf to false.",
        )
        return None
