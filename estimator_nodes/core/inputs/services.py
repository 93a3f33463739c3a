"""What a user asks of a running node: `initialpose`, `set_pose`, `toggle`, `enable` and `reset`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.placement import GivenPose, Placement
from estimator_nodes.core.estimation.spatial import ConstantAccelerationDynamics
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.restart import restart_at
from estimator_nodes.core.fusion.screen import FARTHEST
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Service, Topic
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.vectors import KINEMATIC, VELOCITY

_TOPIC = Topic("initialpose", (wire.POSE,))
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-6, 1e8


class _SetPose(Placement):
    """As in robot_localization, the robot is also taken to stand still."""

    def fuse(self, state: State, reading: GivenPose) -> None:
        super().fuse(state, reading)
        if isinstance(state.dynamics, ConstantAccelerationDynamics):
            names = [name for name in KINEMATIC[VELOCITY:] if name in state.dynamics.space]
            restart_at(state, dict.fromkeys(names, 0.0), _LEAST_VARIANCE)


def connect(engine: EstimatorEngine) -> None:
    _follow_initial_pose(engine)
    if engine.kind not in GAUSSIAN:
        return
    estimator, placement = engine.estimator, _SetPose("set_pose")

    def place(message: Any, now: int) -> None:
        estimator.add(placement, given_pose(engine, message, now)._replace(stamp=now))
        engine.placed_at = now

    def set_pose(request: Any, now: int) -> Mapping[str, Any]:
        place(request.pose, now)
        return {}

    def toggle(request: Any, now: int) -> Mapping[str, Any]:
        changes = estimator.is_paused == request.on
        estimator.pause(not request.on)
        return {"status": changes}

    def enable(request: Any, now: int) -> Mapping[str, Any]:
        estimator.pause(False)
        return {}

    def reset(request: Any, now: int) -> Mapping[str, Any]:
        engine.reset()
        return {}

    estimator.pause(engine.settings.fusion.disabled_at_startup)
    engine.subscribe(Topic("set_pose", (wire.POSE,)), place)
    engine.services += [Service("set_pose", "robot_localization/srv/SetPose", set_pose)]
    engine.services += [Service("reset", wire.EMPTY_SERVICE, reset)]
    for prefix in ("", "~/"):  # robot_localization makes these two private after Jazzy
        engine.services += [
            Service(f"{prefix}toggle", "robot_localization/srv/ToggleFilterProcessing", toggle),
            Service(f"{prefix}enable", wire.EMPTY_SERVICE, enable),
        ]


def _follow_initial_pose(engine: EstimatorEngine) -> None:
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
