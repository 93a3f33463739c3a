"""Fusing velocities."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.repeats import note_wheels
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channel import Channel
from estimator_nodes.core.fusion.composite import Screened
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters import kalman
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.motion_sensors import NONE, TwistSensor
from estimator_nodes.models.transform import Quaternion, Transform
from estimator_nodes.models.vectors import ACCELERATION_NAMES, TWIST_NAMES

_SCALED = {"odometry_scale": TWIST_NAMES[:3] + ACCELERATION_NAMES, "turn_scale": ("vyaw",)}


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
        self,
        source: WatchedInput,
        threshold: float,
        bias: tuple[str, ...] = NONE,
        wheels: tuple[str, ...] = NONE,
    ) -> None:
        """`bias` and `wheels` name the states that bend the readings, as for a `TwistSensor`."""
        self._channel = Channel(source, threshold, TWIST_NAMES)
        self._bias, self._wheels = bias, wheels

    def fuse(self, state: State, twist: Twist) -> None:
        values, (axes, noise), mount = twist
        model = TwistSensor(state.dynamics.space, axes, noise, mount, self._bias, self._wheels)
        before = state.belief
        if self._channel.take(state, model, np.array([values[axis] for axis in axes])) and axes[0] == 0:
            note_wheels(state, values[0], values[1] if 1 in axes else 0.0, values[5] if 5 in axes else 0.0)
        if self._wheels is not NONE and not _SCALED.keys().isdisjoint(state.dynamics.drift):
            _carry_scale_errors(state, state.filter.moments(before).mean)


def _carry_scale_errors(state: State, before: Array) -> None:
    """A change of speed that the wheels report is as uncertain as their scale.

    The update does not know this. Without it, the wheels' own noise would seem to tell their scale.
    """
    space, moments = state.dynamics.space, state.moments
    F = np.eye(len(space))
    for scale, variables in _SCALED.items():
        if scale in space:
            column, rows = space.index(scale), [space.index(name) for name in variables if name in space]
            F[rows, column] = (moments.mean[rows] - before[rows]) / moments.mean[column]
    state.belief = state.filter.start(kalman.moved(moments, moments.mean, F, 0 * F))
