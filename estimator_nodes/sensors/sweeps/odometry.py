"""Lidar odometry. The state holds the step since a recent sweep, the *anchor*, and each sweep measures it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.channels import COURSE
from estimator_nodes.core.fusion.restart import note_measured
from estimator_nodes.core.settings.motion import INERTIAL
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.linear import LinearMotion
from estimator_nodes.filters.space import Space
from estimator_nodes.models.cloud.matching import moved
from estimator_nodes.models.cloud.odometry import Keyframes
from estimator_nodes.models.cloud.search import track
from estimator_nodes.models.cloud.sweep import Sweep
from estimator_nodes.models.transform import IDENTITY, Transform
from estimator_nodes.models.vectors import TWIST_NAMES
from estimator_nodes.sensors.sweeps.matches import (
    LEAST_FIT,
    USUAL_RATE,
    WORSE,
    Guess,
    Matched,
    SweepMeasurement,
    twice,
)
from estimator_nodes.sensors.sweeps.parameters import LidarInput, SweepSettings

_SLIGHT_TURN = 0.02  # rad; a larger correction cannot be added to a step exactly, so another step begins
_LEAST_VARIANCE = 1e-10  # certainty has no canonical form


class _Past(NamedTuple):
    keyframes: Keyframes
    is_bent: bool  # whether the only one was taken at an unknown speed
    pose: Transform = IDENTITY  # of the last sweep, among them
    anchor: Transform = IDENTITY
    usual_fit: float = LEAST_FIT / WORSE


class SweepOdometry:
    def __init__(self, source: LidarInput, settings: SweepSettings, space: Space) -> None:
        self._source, self._slots = source, space.find(*source.step)
        channel = Channel(source.topic, COURSE, (*source.step, *TWIST_NAMES), source.life)
        self._measurement = SweepMeasurement(channel, source, settings)
        # Wheels slip more often than it fails, so it takes a third sensor to outvote it.
        robot = settings.robot
        self._prevails = not (robot.motion_model == INERTIAL or robot.fuses("ax") or robot.is_on_earth)
        self._step = np.equal.outer(self._slots, range(len(space))) * 1.0  # which picks it from a state
        self._past: Memo[_Past | None] = Memo(None)

    def is_running(self, state: State) -> bool:
        return self._past.get(state) is not None

    def start(self, state: State, sweep: Sweep) -> None:
        twist, space = state.dynamics.twist(state.likeliest, state.motion), state.dynamics.space
        is_bent = twist.covariance[0, 0] * sweep.age**2 > (sweep.cell / 10) ** 2
        self._past.set(state, _Past(Keyframes.of(sweep, IDENTITY), is_bent))
        note_measured(state, self._source.step)
        since_seen = np.outer(twist.mean, np.isin(space.names, [self._source.time_offset]))
        self._restart_step(state, since_seen, np.zeros(6))

    def stop(self, state: State) -> None:
        self._past.forget(state)
        state.trust(self._measurement)
        self._restart_step(state, 0 * self._step, np.zeros(6))

    def fuse(self, state: State, sweep: Sweep, straighten: Callable[[], Sweep]) -> bool:
        """Whether the sweep is of the place that the keyframes show. If not, they start again.

        `straighten` gives it again, as the state then has the robot move.
        """
        past = self._past.get(state)
        assert past
        guess = Guess(state, state.likeliest, self._slots, sweep._replace(age=0.0) if past.is_bent else sweep)
        guesses, radius = (
            [past.anchor @ guess.pose, past.pose],
            self._measurement.least_radius(state, past.keyframes.surfaces),
        )
        found = track(past.keyframes.surfaces, sweep, guesses, guess.reach, WORSE * past.usual_fit, radius)
        if found.fit < LEAST_FIT:
            self.start(state, sweep)
            return False
        step = found._replace(pose=past.anchor.inverse() @ found.pose, root=found.root @ twice(past.anchor))
        model = Matched(guess, step, self._source.time_offset)
        is_fused = self._measurement.fuse(state, model, self._prevails)
        if past.is_bent:
            self.start(state, straighten())
            return True

        lag = model.lag(mean := state.likeliest.mean)
        held = moved(step.pose, model.misfit_after(mean) if is_fused else -lag)
        pose = past.anchor @ moved(held, lag)
        # Until a new keyframe is badly needed, a step that was refused stays in the state to be judged again.
        may_wait = not is_fused and found.fit > WORSE * past.usual_fit
        keyframes = past.keyframes if may_wait else past.keyframes.after(sweep, pose, found.fit)
        is_keyframe, turn = keyframes is not past.keyframes, model.misfit(guess.moments.mean)[3:]
        if is_keyframe or (is_fused and math.hypot(*turn) > _SLIGHT_TURN):
            self._count_from_here(state, model, held, is_keyframe)
            past = past._replace(anchor=past.anchor @ held)
        usual_fit = past.usual_fit + USUAL_RATE * (found.fit - past.usual_fit)
        self._past.set(state, past._replace(keyframes=keyframes, pose=pose, usual_fit=usual_fit))
        return True

    def _count_from_here(self, state: State, model: Matched, step: Transform, is_keyframe: bool) -> None:
        """The step keeps its error, but not where the sweep shows nothing: there, the keyframe shares it.

        Elsewhere each keyframe is off by about as much as a match, which makes the pose drift.
        """
        mean, dynamics = state.likeliest.mean, state.dynamics
        kept = twice(step).T @ (np.eye(6) - model.unseen) @ model.by_pose(mean)
        self._restart_step(state, kept, -kept @ mean)
        if is_keyframe:
            into_pose = np.equal.outer(range(len(mean)), dynamics.pose_slots) @ twice(
                dynamics.pose(mean) @ step.inverse()
            )
            state.widen(into_pose @ model.jitter @ into_pose.T)

    def _restart_step(self, state: State, matrix: Array, offset: Array) -> None:
        """It becomes this function of the state."""
        own = self._step.T @ self._step
        F = np.eye(len(own)) - own + self._step.T @ matrix
        state.predict(
            Motion(LinearMotion(F, _LEAST_VARIANCE * own, self._step.T, state.dynamics.space), offset), 0
        )
