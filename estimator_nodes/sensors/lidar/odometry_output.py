"""Lidar odometry for other nodes: `~/lidar_odometry`, and odom → base_link on a robot that has no other."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from estimator_nodes.clock import FOREVER
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.monitor import DISCOVERY
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.messages.listener import TF
from estimator_nodes.models import poses
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.motion import Odometer, odometer_of

ODOMETRY = Topic("~/lidar_odometry", (wire.ODOMETRY,))


class OdometryOutput:
    def __init__(self, engine: EstimatorEngine) -> None:
        self._engine, self._frames, self._sent = engine, engine.frames, 0
        self._first_estimate: int | None = None
        engine.advertise(ODOMETRY)
        engine.outputs.append(self._output)

    def _output(self, estimate: Estimate, now: int) -> Iterator[Outgoing]:
        engine = self._engine
        odometer, engine.own_odometry = odometer_of(engine.estimator.state), None
        if odometer.stamp != self._sent:
            self._sent = odometer.stamp
            yield Outgoing(ODOMETRY.name, partial(self._encode, odometer))
        if engine.estimator.odometry_until is None and (root := self._root_to_carry(now)):
            engine.own_odometry = pose = _pose_of(estimate, odometer)
            edge = self._frames.odom, root, pose @ engine.listener.locate(root, self._frames.base)
            yield Outgoing(TF.name, partial(encode.edge, estimate.stamp, *edge))

    def _root_to_carry(self, now: int) -> str | None:
        """The top of the robot's own frames, if it has had time to show that nobody else moves it."""
        engine, frames = self._engine, self._frames
        self._first_estimate = now if self._first_estimate is None else self._first_estimate
        is_wanted = engine.settings.frames.publish_tf and not engine.settings.planar.command_topic
        if not is_wanted or frames.world == frames.odom or abs(now - self._first_estimate) < DISCOVERY:
            return None
        root = engine.transforms.root_of(frames.base)
        is_rigid = engine.transforms.latest_stamp(root, frames.base) == FOREVER
        if not is_rigid or root in (frames.odom, frames.map):
            return None
        engine.monitor.inform(
            "no wheels",
            "No odometry has come on TF, so the lidar alone tracks the motion, and this node publishes "
            f"{frames.odom} -> {root} until another does.",
        )
        return root

    def _encode(self, odometer: Odometer) -> bytes:
        where = Transform.from_planar(*poses.triple(odometer.pose.mean)), in_3d(odometer.pose.covariance)
        twist = np.insert(odometer.velocity.mean, 2, np.zeros(3)), in_3d(odometer.velocity.covariance)
        return encode.odometry(odometer.stamp, self._frames.odom, self._frames.base_output, *where, *twist)


def _pose_of(estimate: Estimate, odometer: Odometer) -> Transform:
    """At the estimate's stamp. A pose that was just given has no leg yet."""
    if leg := estimate.belief.leg:
        return Transform.from_planar(*poses.compose(leg.start, poses.triple(estimate.belief.reckoned.mean)))
    return Transform.from_planar(*poses.triple(odometer.pose.mean))
