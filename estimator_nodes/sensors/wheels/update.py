"""Fusing the wheels' speeds, with their scale errors."""

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.motion import WITHHELD
from estimator_nodes.core.fusion.velocities import Twist, Velocities
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import WatchedInput
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.linear import LinearMotion
from estimator_nodes.models.motion_sensors import NONE, TwistSensor
from estimator_nodes.models.planar_motion import CALIBRATIONS
from estimator_nodes.models.vectors import ACCELERATION_NAMES, TWIST_NAMES

_SKID, _SKID_SHARE = 0.03, 0.1  # rad/s, and of the turn rate: what wheels never admit to, and a gyro shows
_CLEAR_TURN = 3.0  # standard deviations


class Wheels(Velocities):
    def __init__(self, source: WatchedInput, threshold: float, settings: CoreSettings) -> None:
        super().__init__(source, threshold, settings)
        self._skids = settings.robot.has_gyro and not settings.robot.is_hand_tuned
        self._scaled: dict[str, tuple[str, ...]] = {"odometry_scale": TWIST_NAMES[:3] + ACCELERATION_NAMES}
        if not settings.robot.has_gyro:
            self._scaled["turn_scale"] = ("vyaw",)

    def fuse(self, state: State, twist: Twist) -> None:
        values, (axes, noise), mount = twist
        speeds = [values[axis] for axis in axes]
        space, z, before = state.dynamics.space, np.array(speeds), state.belief
        errors: tuple[str, ...] = CALIBRATIONS if any(speeds) else NONE  # wheels that stand still are exact
        if self._skids and TWIST_NAMES[axes[-1]] == "vyaw" and errors is not NONE:
            errors, noise = _beside_gyro(state, z, noise)
        self._take(
            state, twist, z, noise, lambda raised: TwistSensor(space, axes, raised, mount, NONE, errors)
        )
        if scales := [scale for scale in self._scaled if scale in state.dynamics.drift]:
            self._carry_scale_errors(state, scales, state.filter.likeliest(before).mean)

    def _carry_scale_errors(self, state: State, scales: list[str], before: Array) -> None:
        """A change of speed that the wheels report is as uncertain as their scale.

        The update does not know this. Without it, the wheels' own noise would seem to tell their scale.
        """
        space, mean = state.dynamics.space, state.likeliest.mean
        F = np.eye(len(space))
        for scale in scales:
            column, rows = (
                space.index(scale),
                [space.index(name) for name in self._scaled[scale] if name in space],
            )
            F[rows, column] = (mean[rows] - before[rows]) / mean[column]
        shear = LinearMotion(F, np.zeros(F.shape), (mean - F.dot(mean))[:, None], space)
        state.predict(Motion(shear, (1.0,), relies_on=self.channels[:1]), 0)


def _beside_gyro(state: State, z: Array, noise: Array) -> tuple[tuple[str, ...], Array]:
    """The errors to model, and the noise. Only a clear turn tells the turn's scale, so else z is scaled."""
    noise, space, turn = noise.copy(), state.dynamics.space, z.item(-1)
    share = _SKID_SHARE * (state.stamp - WITHHELD.get(state) > SECOND // 10)  # or else they must lead
    noise[-1, -1] = variance = noise.item(-1) + (_SKID**2 + (share * turn) ** 2)
    if "turn_scale" not in space or turn**2 > _CLEAR_TURN**2 * variance:
        return CALIBRATIONS, noise
    z[-1] = turn * state.likeliest.mean.item(space.index("turn_scale"))
    return ("odometry_scale", "", "turn_bias"), noise
