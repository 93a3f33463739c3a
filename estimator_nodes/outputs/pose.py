"""`~/pose`, and for the Gaussian filters `odometry/filtered`."""

from collections.abc import Iterator

from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.messages.frames import Frames
from estimator_nodes.core.settings.inputs import GAUSSIAN

POSE = Topic("~/pose", (wire.POSE,), each_cycle=True)
ODOMETRY = Topic("odometry/filtered", (wire.ODOMETRY,), each_cycle=True)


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


def encode_pose(estimate: Estimate, frames: Frames) -> bytes:
    return encode.pose(estimate.stamp, frames.world, estimate.pose, estimate.pose_covariance)


def _encode_odometry(estimate: Estimate, frames: Frames) -> bytes:
    twist = estimate.twist
    where = frames.world, frames.base_output, estimate.pose, estimate.pose_covariance
    return encode.odometry(estimate.stamp, *where, twist.mean, twist.covariance)
