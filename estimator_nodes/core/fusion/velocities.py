"""Fusing velocities."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.repeats import note_velocity
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channels import QUANTITIES, SIDESLIP, SPEED, TILT, TURN
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.fusion.motion import MotionMeasurement
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.fast_model import FastSensor
from estimator_nodes.filters.faults import Channel
from estimator_nodes.models.motion_sensors import NONE, TwistSensor
from estimator_nodes.models.transform import Quaternion, Transform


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
        speed, sideslip, tilt, turn = self.channels = tuple(
            Channel(source.topic, quantity, QUANTITIES[quantity], source.life, threshold)
            for quantity in (SPEED, SIDESLIP, TILT, TURN)
        )
        self._measurement = MotionMeasurement((speed, sideslip, sideslip, tilt, tilt, turn), source, settings)
        self._bias = bias

    def fuse(self, state: State, twist: Twist) -> None:
        values, (axes, noise), mount = twist
        z, space = np.array([values[axis] for axis in axes]), state.dynamics.space
        self._take(state, twist, z, noise, lambda raised: TwistSensor(space, axes, raised, mount, self._bias))

    def _take(
        self, state: State, twist: Twist, z: Array, noise: Array, models: Callable[[Array], FastSensor]
    ) -> None:
        values, (axes, _), _ = twist
        if self._measurement.take(state, axes, z, noise, models) and axes[0] == 0:
            note_velocity(state, values[0], values[1] if 1 in axes else 0.0, values[5] if 5 in axes else 0.0)
