"""The state before the first reading."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.placement import in_3d
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.restart import UNMEASURED
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.start import InitialPose
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.transform import Transform


def start_state(state: State, settings: CoreSettings, searches: Sequence[Callable[[State], None]]) -> None:
    state.belief = state.filter.start(state.dynamics.prior)
    if settings.set_initial_pose:
        _start_at(state, settings.initial_pose)
    elif searches:
        searches[0](state)
    # A sensor's first measurement must not overwrite a pose that was given, or that a search finds.
    placed = {"x", "y", "yaw"} if settings.set_initial_pose or settings.robot.sees_map else set()
    UNMEASURED.set(state, frozenset(state.dynamics.space.names) - placed)


def _start_at(state: State, start: InitialPose) -> None:
    sigmas = np.array([start.position_sigma, start.position_sigma, start.yaw_sigma])
    state.place(
        Transform.from_rpy((start.x, start.y, start.z), (0.0, 0.0, start.yaw)), in_3d(np.diag(sigmas**2))
    )


def search_among(corners: Array, state: State) -> None:
    """Until the robot is found, the best guess is the middle of these points, give or take their extent."""
    (x, y), reach = corners.mean(axis=0), np.ptp(corners, axis=0).max() + 10.0
    spread = in_3d(np.diag([reach**2, reach**2, math.pi**2]))
    guess = state.dynamics.placed(state.dynamics.prior, Transform.from_planar(x, y, 0.0), spread)
    state.belief = state.filter.unknown(guess)
    state.judge(Status.SEARCHING, "the pose is not known yet; to save the search, publish it on initialpose")
