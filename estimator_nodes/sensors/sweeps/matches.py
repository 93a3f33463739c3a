"""Between a filter's state and the matcher: a guess one way, and a measurement the other."""

import math
from typing import Any

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.dynamics import Dynamics, Motion, part_of
from estimator_nodes.core.estimation.state import Memo, State
from estimator_nodes.core.fusion.absolute import AbsoluteMeasurement
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters import rotation
from estimator_nodes.filters.compiled import Array, Indices, as_vector
from estimator_nodes.filters.fast_model import FastMotion, FastSensor
from estimator_nodes.filters.faults import Channel
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.model import Linearized
from estimator_nodes.filters.space import ABSENT, Space
from estimator_nodes.models.cloud.matching import Match, difference, moved
from estimator_nodes.models.cloud.surfaces import Surfaces
from estimator_nodes.models.cloud.sweep import Sweep
from estimator_nodes.models.poses import PLANAR, POSE_NAMES, ROLL, YAW, X, Y
from estimator_nodes.models.transform import Transform
from estimator_nodes.models.vectors import (
    ACCELERATION,
    POSITION,
    RATE,
    VELOCITY,
    read,
    read_attitude,
    slots_in,
)
from estimator_nodes.sensors.sweeps.parameters import LidarInput, is_guided

LEAST_FIT = 0.45  # a sweep that fits worse is not of that place
WORSE, USUAL_RATE = 0.8, 0.2  # a share of the usual fit that is suspect, and how fast that follows each sweep
_UNSEEN = 30.0  # m and rad, the standard deviation in a direction that a sweep does not show
_ASKEW = 0.03  # rad by which that direction may be misjudged
_SHARED = 0.01  # m; an error that all the points of a sweep share
_SIGMAS = 3.0
_ANY_SPEED = 5.0  # m/s by which a robot may stray from its prediction, if nothing tells how it moved
_SHORTEST_GAP, _LONGEST_GAP = 0.01, 5.0  # s
_SPATIAL = Space(POSE_NAMES, angles=("yaw",))


class Guess:
    """What one hypothesis expects of a sweep: the robot's pose, or its step, whichever these slots hold."""

    def __init__(self, state: State, moments: Gaussian, slots: Indices, sweep: Sweep) -> None:
        self.space, self.moments, self.slots, self.sweep = state.dynamics.space, moments, slots, sweep
        self.twist, self.covariance = (
            state.dynamics.twist(moments, state.motion).mean,
            part_of(moments, slots).covariance,
        )
        self.held = self.pose = _pose_at(moments.mean, slots)
        if sweep.is_flat:
            self.pose = Transform.from_planar(*self.held.planar)
        self.axes = [X, Y, YAW] if sweep.is_flat or slots[ROLL] == ABSENT else list(range(6))

    @property
    def reach(self) -> float:
        """How far from their true places it may put the sweep's points."""
        variances = self.covariance.diagonal()
        return _SIGMAS * math.sqrt(abs(variances[:ROLL].sum() + self.sweep.lever**2 * variances[ROLL:].sum()))


class Matched(FastSensor):
    """How far the state's pose is from where a sweep was matched. So z is zero.

    The sweep may be late by the variable `delay`. If straightened by a wrong velocity, it is shifted.
    """

    def __init__(self, guess: Guess, found: Match, delay: str) -> None:
        self.space, self._guess, axes, sweep = guess.space, guess, guess.axes, guess.sweep
        self.measurement_space, self.z = _SPATIAL if len(axes) == 6 else PLANAR, np.zeros(len(axes))
        self.blur = sweep.blur
        self._is_measured = np.bincount(axes, minlength=6)
        self._seen = moved(guess.held, difference(found.pose, guess.pose) * self._is_measured)

        covariance = np.linalg.inv(found.information + np.eye(6) / _UNSEEN**2)
        self.unseen = (covariance + covariance.T) / 2 / _UNSEEN**2  # a projection on those directions
        self.jitter = (np.eye(6) - self.unseen) @ covariance @ (np.eye(6) - self.unseen)
        astray = _SHARED**2 + _ASKEW**2 * abs((self.unseen * guess.covariance)[axes][:, axes].sum())
        doubts = np.repeat((astray, astray / sweep.lever**2 + sweep.blur**2), 3)
        self.noise = (_UNSEEN**2 * self.unseen + np.diag(doubts)).take(axes, 0).take(axes, 1)

        turn = twice(guess.held)
        effects = np.zeros((6, len(self.space) + 1))  # the last column is for what is ABSENT
        effects[:, slots_in(self.space)[VELOCITY:RATE]] = -sweep.age * turn[:, :3]
        self._offset = -effects[:, :-1] @ guess.moments.mean
        effects[:, self.space.find(delay)[0]] = -turn @ guess.twist
        self._effects = effects[:, :-1] * self._is_measured[:, None]

    def misfit(self, state: Array) -> Array:
        """All six values, with zeros for those that are not measured."""
        return difference(_pose_at(state, self._guess.slots), self._seen) * self._is_measured

    def lag(self, state: Array) -> Array:
        """How far the sweep would be matched from the state's pose."""
        return as_vector(self._effects @ state + self._offset * self._is_measured)

    def misfit_after(self, state: Array) -> Array:
        """What an update left of the guess's. This is exact, as the sum of two rotation vectors is not."""
        before = self._guess.moments.mean
        return as_vector(self.misfit(before) + self.by_pose(before) @ self.space.minus(state, before))

    def by_pose(self, state: Array) -> Array:
        """The Jacobian of the misfit."""
        slots, H = self._guess.slots, np.zeros((6, len(state) + 1))
        H[range(6), slots] = 1.0
        if (
            self.space.names[slots[YAW]] != "yaw"
        ):  # a step's angles are no rotation to the space; see `Stepping`
            halfway = rotation.exp(*np.where(slots == ABSENT, 0.0, state[slots])[ROLL:] / 2)
            H[ROLL:, slots[ROLL:]] = Transform(rotation=halfway).matrix
        return as_vector(H[:, :-1] * self._is_measured[:, None])

    def measure_each(self, states: Array) -> Array:
        return np.array([(self.misfit(each) + self.lag(each))[self._guess.axes] for each in states])

    def linearize(self, state: Array) -> Linearized:
        return (
            self.measure_each(state[None])[0],
            (self.by_pose(state) + self._effects)[self._guess.axes],
            self.noise,
        )


class SweepMeasurement(AbsoluteMeasurement):
    """If nothing else tells how the robot moved or turned, whatever a sweep shows is a manoeuvre."""

    def __init__(self, channel: Channel, source: LidarInput, settings: CoreSettings) -> None:
        super().__init__(channel, settings.robot, source.recovery_time)
        self.is_guided, self._last = is_guided(settings), Memo(0)
        self._has_gyro = settings.robot.has_gyro

    def fuse(self, state: State, model: Matched, prevails: bool) -> bool:
        """If it `prevails`, the same goes for a surprise. Other sensors are then judged by their trends."""
        misfit = np.linalg.norm(model.misfit(state.likeliest.mean).reshape(2, 3), axis=1)
        shift, turn = 0.0 if self.is_guided else misfit[0], model.blur if self._has_gyro else misfit[1]
        if prevails and (self.is_guided or self._has_gyro):
            distance = state.filter.update(state.filter.start(state.likeliest), model, model.z, math.inf)[
                1
            ].distance
            shift, turn = misfit if distance > _SIGMAS else (shift, turn)
        lurch = _Lurch(state.dynamics, np.repeat((shift, turn), 3), self._gap(state))
        state.predict(state.dynamics.stepping(Motion(lurch, None)), 0)
        self._last.set(state, state.stamp)
        return self.take(state, model, model.z)

    def least_radius(self, state: State, surfaces: Surfaces) -> float:
        """Of the search for a sweep that does not fit where it was expected."""
        return 0.0 if self.is_guided and self._has_gyro else surfaces.basin + _ANY_SPEED * self._gap(state)

    def _gap(self, state: State) -> float:
        return min(max(seconds(state.stamp - self._last.get(state)), _SHORTEST_GAP), _LONGEST_GAP)


def twice(pose: Transform) -> Array:
    """Its rotation, for both halves of a pose's error."""
    both = np.zeros((6, 6))
    both[:ROLL, :ROLL] = both[ROLL:, ROLL:] = pose.matrix
    return both


def _pose_at(mean: Array, slots: Indices) -> Transform:
    return Transform(read(mean, slots, POSITION), read_attitude(mean, slots))


class _Lurch(FastMotion):
    """Noise that lays a misfit of these six sizes half to the velocities over the gap, half to the pose."""

    def __init__(self, dynamics: Dynamics, sizes: Array, gap: float) -> None:
        self.space, self._dynamics, self._sizes, self._gap = dynamics.space, dynamics, sizes, gap

    def move_each(self, states: Array, control: Any, dt: float) -> Array:
        return states.copy()

    def linearize(self, state: Array, control: Any, dt: float) -> Linearized:
        dynamics, sizes = self._dynamics, self._sizes
        root = np.zeros((len(state) + 1, 12))  # the last row is for what is ABSENT
        root[dynamics.pose_slots] = np.hstack([np.diag(sizes), twice(dynamics.pose(state)) * sizes])
        root[slots_in(self.space)[VELOCITY:ACCELERATION], 6:] = np.diag(sizes / self._gap)
        return state.copy(), np.eye(len(state)), root[:-1] @ root[:-1].T
