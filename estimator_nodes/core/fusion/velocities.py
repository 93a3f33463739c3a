"""Fusing velocities."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.repeats import note_wheels
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channel import Channel
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.models.motion_sensors import NONE, TwistSensor
from estimator_nodes.models.transform import Quaternion, Transform
from estimator_nodes.models.vectors import TWIST_NAMES


class Twist(NamedTuple):
    values: Sequence[float]  # all six, along the sensor's axes
    screened: Screened
    mount: Transform


@lru_cache(maxsize=256)
def level_axes(axes: tuple[int, ...], mount: Quaternion) -> tuple[int, ...]:
    """Those of a mounted sensor's three linear and three angular axes that see motion in the plane."""
    upward = np.abs(Transform(rotation=mount).matrix[2])
    return tuple(axis for axis in axes if (upward[axis] < 0.95 if axis < 3 else upward[axis - 3] > 0.3))


class Velocities:
    def __init__(
        self, source: WatchedInput, threshold: float, settings: CoreSettings, bias: tuple[str, ...] = NONE
    ) -> None:
        """`bias` names the states that are added to the rates."""
        self._channel, self._bias = (
            Channel(source, threshold, TWIST_NAMES, not settings.robot.is_hand_tuned),
            bias,
        )

    def fuse(self, state: State, twist: Twist) -> None:
        values, (axes, noise), mount = twist
        model = TwistSensor(state.dynamics.space, axes, noise, mount, self._bias)
        if self._channel.take(state, model, np.array([values[axis] for axis in axes])):
            note_speeds(state, twist)


def note_speeds(state: State, twist: Twist) -> None:
    values, (axes, _), _ = twist
    if axes[0] == 0:
        note_wheels(state, values[0], values[1] if 1 in axes else 0.0, values[5] if 5 in axes else 0.0)
