"""`initialpose`, as RViz's "2D Pose Estimate" sends it."""

from typing import Any

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.placement import GivenPose, Placement
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.screen import FARTHEST
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.filters.compiled import Array

_TOPIC = Topic("initialpose", (wire.POSE,))
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-6, 1e8


def connect(engine: EstimatorEngine) -> None:
    placement = Placement(_TOPIC.name)

    def place(message: Any, now: int) -> None:
        # RViz names the map's frame. An odometry filter beside the localizer must not jump with it.
        is_for_localizer = message.header.frame_id.lstrip("/") == engine.frames.map
        if engine.frames.world != engine.frames.odom or not is_for_localizer:
            engine.estimator.add(placement, given_pose(engine, message, now))

    engine.subscribe(_TOPIC, place)


def given_pose(engine: EstimatorEngine, message: Any, now: int) -> GivenPose:
    """A PoseWithCovarianceStamped, in the world frame. People type these, so a wrong stamp means "now"."""
    stamp = wire.stamp_of(message.header) - engine.clock_offset
    if not 0 <= now - stamp <= nanoseconds(engine.settings.timing.max_clock_gap):
        stamp = now
    frame = engine.listener.locate(message.header.frame_id, engine.frames.world)
    pose = frame @ wire.transform_of(message.pose.pose)
    if max(map(abs, pose.translation)) > FARTHEST or not np.isfinite(message.pose.covariance).all():
        raise UnusableMessage("absurd", "the pose or its covariance is not a usable number; send it again.")
    turn = np.kron(np.eye(2), frame.matrix)
    return GivenPose(stamp, pose, turn @ _valid(message.pose.covariance.reshape(6, 6)) @ turn.T)


def _valid(covariance: Array) -> Array:
    bounded = covariance.clip(-_MOST_VARIANCE, _MOST_VARIANCE)
    variances, axes = np.linalg.eigh((bounded + bounded.T) / 2)
    return np.asarray(axes * np.maximum(np.abs(variances), _LEAST_VARIANCE) @ axes.T)
