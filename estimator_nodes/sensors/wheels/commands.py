"""Velocity commands, which drive a planar robot that has no odometry."""

import math
from typing import Any

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.planar import Commands, PlanarDynamics, Velocity
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.inputs.commands import read_command
from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.errors import UnusableMessage

_FASTEST = 100.0  # m/s, and rad/s


class CommandInput:
    def __init__(self, engine: EstimatorEngine, dynamics: PlanarDynamics, topic: str) -> None:
        self._engine, self._sensor = engine, Commands(topic, dynamics)
        self._delay = nanoseconds(engine.settings.planar.command_delay)
        self._timeout = nanoseconds(engine.settings.planar.command_timeout)
        engine.subscribe(
            Topic(topic, (wire.TWIST_STAMPED, wire.TWIST), reliable=False, required=True), self._read
        )

    def _read(self, message: Any, now: int) -> None:
        stamp, twist = read_command(self._engine, message, now)
        sideways = twist.linear.y if self._engine.settings.planar.is_omnidirectional else 0.0
        velocity = (twist.linear.x, sideways, twist.angular.z)
        if not math.hypot(*velocity) < _FASTEST:
            raise UnusableMessage(
                "absurd", f"the command {velocity} is no robot's velocity; fix its publisher."
            )
        start = stamp + self._delay
        self._engine.estimator.add(self._sensor, Velocity(start, start + self._timeout, np.array(velocity)))
