"""`set_pose`, `toggle`, `enable` and `reset`."""

from collections.abc import Mapping
from typing import Any

from estimator_nodes.core.estimation.placement import GivenPose, Placement
from estimator_nodes.core.estimation.spatial import ConstantAccelerationDynamics
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.restart import restart_at
from estimator_nodes.core.inputs.initial_pose import given_pose
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Service, Topic
from estimator_nodes.core.settings.inputs import GAUSSIAN
from estimator_nodes.models.vectors import KINEMATIC, VELOCITY


class _SetPose(Placement):
    """As in robot_localization, the robot is also taken to stand still."""

    def fuse(self, state: State, reading: GivenPose) -> None:
        super().fuse(state, reading)
        if isinstance(state.dynamics, ConstantAccelerationDynamics):
            names = [name for name in KINEMATIC[VELOCITY:] if name in state.dynamics.space]
            restart_at(state, dict.fromkeys(names, 0.0), 1e-6)


def connect(engine: EstimatorEngine) -> None:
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
