"""The node's own edge of the TF tree: odom → base_link, or map → odom."""

from collections.abc import Iterator

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.estimate import Estimate, Status
from estimator_nodes.core.estimation.monitor import DISCOVERY
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode
from estimator_nodes.core.messages.engine import Outgoing
from estimator_nodes.core.messages.listener import TF
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.models.transform import Transform

_LONGEST_REST = SECOND // 5


def connect(engine: EstimatorEngine) -> None:
    edge = _EdgeOutput(engine)
    engine.listener.our_parent_of = edge.our_parent_of
    engine.advertise(TF)
    engine.on_change.append(edge.follow)
    engine.outputs.append(edge.from_odom if engine.frames.world == engine.frames.odom else edge.from_map)


class _EdgeOutput:
    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine, self._frames = engine, engine.frames
        self._child = (
            self._frames.base_output if self._frames.world == self._frames.odom else self._frames.odom
        )
        self._first_attempt: int | None = None
        self._told_at = 0
        self.follow(engine.settings)

    def follow(self, settings: CoreSettings) -> None:
        """map → odom changes only with a scan. If it is dated well ahead, it need not go out in between."""
        self._lead = nanoseconds(settings.robot.tf_lead)
        is_free = settings.timing.frequency is None and any(
            topic.urgent for topic in self._engine.subscriptions.values()
        )
        self._rest = min(self._lead // 4, _LONGEST_REST) if is_free else 0

    def our_parent_of(self, child: str) -> str | None:
        is_ours = child == self._child and self._engine.settings.frames.publish_tf
        return self._frames.world if is_ours else None

    def from_odom(self, estimate: Estimate, now: int) -> tuple[Outgoing, ...]:
        if estimate.status is Status.SEARCHING or not self._engine.settings.frames.publish_tf:
            return ()
        edge = estimate.stamp + self._lead, self._frames.odom, self._child, estimate.pose
        return (Outgoing(TF.name, lambda: encode.edge(*edge)),)

    def from_map(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        self._engine.longest_rest = 0
        if estimate.status is Status.SEARCHING or not self._engine.settings.frames.publish_tf:
            return
        if odometry := self._engine.own_odometry:
            yield Outgoing(TF.name, lambda: self._encode(estimate, self._child, odometry))
        elif child := self._reachable_child(now):
            self._tell_our_own_tree(estimate, child)
            self._engine.longest_rest = self._rest if child == self._frames.odom else 0
            yield Outgoing(TF.name, lambda: self._encode(estimate, child))

    def _encode(self, estimate: Estimate, child: str, odometry: Transform | None = None) -> bytes:
        pose = estimate.pose @ odometry.inverse() if odometry else self._pose_of(child, estimate)
        return encode.edge(estimate.stamp + self._lead, self._frames.world, child, pose)

    def _pose_of(self, child: str, estimate: Estimate) -> Transform:
        if child != self._frames.odom:
            return estimate.pose
        return estimate.pose @ self._engine.listener.locate(child, self._frames.base, estimate.stamp)

    def _tell_our_own_tree(self, estimate: Estimate, child: str) -> None:
        """So that inputs in the odometry frame can be read. The edge changes slowly."""
        tree, world = self._engine.transforms, self._frames.world
        is_due = not 0 <= estimate.stamp - self._told_at < SECOND // 2
        if is_due and child == self._frames.odom and tree.parent_of(world) is None:
            self._told_at = estimate.stamp
            tree.add(world, child, estimate.stamp, self._pose_of(child, estimate))

    def _reachable_child(self, now: int) -> str | None:
        frames, engine = self._frames, self._engine
        if engine.transforms.connects(frames.base, frames.odom):
            return self._child
        self._first_attempt = now if self._first_attempt is None else self._first_attempt
        if abs(now - self._first_attempt) < DISCOVERY:
            return None
        robot = engine.settings.robot
        may_lack_one = engine.settings.planar.command_topic or robot.is_on_earth or robot.matches_sweeps
        if may_lack_one and engine.transforms.parent_of(frames.base) is None:
            return frames.base_output  # this robot has no odometry frame at all
        engine.monitor.warn(
            "no odometry frame",
            f"{frames.world} -> {frames.odom} cannot be published until some node publishes "
            f"{frames.odom} -> {frames.base}; start that node, or set publish_tf to false.",
        )
        return None
