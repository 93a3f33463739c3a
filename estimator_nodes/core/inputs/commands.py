"""`cmd_vel`, for `use_control`."""

import math
from typing import Any

import numpy as np

from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.composite import CompositeSensor, Parts
from estimator_nodes.core.fusion.rules import Command, Steering
from estimator_nodes.core.fusion.screen import FASTEST
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.errors import UnusableMessage

_TOPIC = "cmd_vel"


def connect(engine: EstimatorEngine) -> None:
    if not any(engine.settings.robot.steered):
        return
    settings = engine.settings.fusion.constant_acceleration.control
    steering = Steering(_TOPIC, settings, engine.settings.robot.steered)
    engine.rules.append(steering)
    sensor = CompositeSensor(_TOPIC, [steering])

    def receive(message: Any, now: int) -> None:
        stamp, twist = read_command(engine, message, now)
        frame = engine.listener.frame(message.header.frame_id) if hasattr(message, "header") else ""
        if frame not in ("", engine.frames.base):
            raise UnusableMessage("wrong frame", f"a command is in {frame}; send it in {engine.frames.base}.")
        velocity = [getattr(part, axis) for part in (twist.linear, twist.angular) for axis in "xyz"]
        if not math.hypot(*velocity) < FASTEST:
            raise UnusableMessage("absurd", f"the command {velocity} is no velocity; fix its publisher.")
        engine.estimator.add(sensor, Parts(stamp, [(steering.command, Command(stamp, np.array(velocity)))]))

    types = (wire.TWIST_STAMPED, wire.TWIST) if settings.stamped_control else (wire.TWIST, wire.TWIST_STAMPED)
    engine.subscribe(Topic(_TOPIC, types, reliable=False), receive)


def read_command(engine: EstimatorEngine, message: Any, now: int) -> tuple[int, Any]:
    """The stamp and twist of a Twist or a TwistStamped. One with no stamp counts from its arrival."""
    if not hasattr(message, "header"):
        return now, message
    return engine.listener.checked(wire.stamp_of(message.header) or now, now), message.twist
