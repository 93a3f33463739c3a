"""From a range to a height, which is fused as a user's own sensor would be."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from estimator_nodes.core.estimation.dynamics import AddedState
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.fusion.channels import HEIGHT
from estimator_nodes.core.inputs.advice import advise
from estimator_nodes.core.inputs.modelled import ModelledSensor
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.custom import CustomSensor
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.rangefinder.parameters import RangefinderSettings

_LEAST_DESCENT = 0.5  # of a beam that is 60° from the vertical
_ANY_HEIGHT = 1000.0  # m


def added(settings: RangefinderSettings) -> Iterator[AddedState]:
    return (AddedState(each.ground, 0.0, _ANY_HEIGHT, each.drift, wide=0.0) for each in settings.rangefinders)


def connect(engine: EstimatorEngine) -> None:
    for each in engine.settings_of(RangefinderSettings).rangefinders:
        if "z" not in engine.estimator.state.dynamics.space:
            advise(engine, f"{each.name} has no effect: the robot is held to a plane")
            continue
        # A lasting jump is a table or a roof, so the ground gives way and the height does not.
        channel = Channel(each.topic, HEIGHT, (each.ground,), each.life)
        model = Rangefinder(each.ground, each.noise)
        ModelledSensor(
            engine, model, channel, each.recovery_time, each.timeout, each.queue_size
        ).delay = each.delay


def looks_down(mount: Transform) -> bool:
    return bool(-mount.matrix[2, 0] > _LEAST_DESCENT)


def is_echo(message: Any) -> bool:
    """Drivers send a limit, an infinity or NaN when they see nothing. Some leave the limits at zero."""
    return bool(max(message.min_range, 0.0) < message.range < (message.max_range or math.inf))


class Rangefinder(CustomSensor):
    """It reads the length of its beam, down to level ground."""

    message_type, needs_mount = "sensor_msgs/msg/Range", True

    def __init__(self, ground: str, noise: float) -> None:
        self._ground, self.noise = ground, (noise,)

    def read(self, message: Any) -> list[float] | None:
        if not looks_down(self.mount):
            problem = f"the x axis of {message.header.frame_id or 'its frame'} does not point down"
            raise UnusableMessage("not downward", f"{problem}; give its mount a pitch of 1.571 in TF.")
        return [message.range] if is_echo(message) else None

    def measure(self, state: Array) -> list[float]:
        sensor = self.pose(state) @ self.mount
        return [(sensor.translation[2] - self.variables(state, self._ground)[0]) / _descent(sensor)]

    def noise_covariance(self, state: Array) -> Array:
        """A beam that is far from the vertical may hit anything."""
        sensor = self.pose(state) @ self.mount
        return np.diag(np.square(self.noise if looks_down(sensor) else [1e3]))

    def jacobian(self, state: Array) -> Array:
        pose = self.pose(state)
        x, y, _ = pose.matrix @ self.mount.apply(
            (self.measure(state)[0], 0.0, 0.0)
        )  # to the spot that it hits
        H = np.zeros((1, len(state)))
        H[0, self.space.indices("z", self._ground, "roll", "pitch")] = 1.0, -1.0, y, -x
        return H / _descent(pose @ self.mount)


def _descent(sensor: Transform) -> float:
    return max(-float(sensor.matrix[2, 0]), _LEAST_DESCENT)
