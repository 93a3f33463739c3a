"""Lidar odometry as the filter's motion. Wheels or commands only say where to start looking."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds, seconds
from estimator_nodes.core.estimation.dynamics import Motion
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.filtering.deferred import DISPLACEMENT, filter_of
from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.filters.gaussian import Gaussian, unchecked
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.displacement import NO_STEP, chained
from estimator_nodes.models.laser.odometry import GUESS, JITTER, ScanKeyframes, ScanMatch
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.sweep import BeamOrder, OrderFinder, Placed
from estimator_nodes.sensors.lidar.scans import TimedScan
from estimator_nodes.sensors.lidar.wheels import Calibration, Correction, WheelSample

MOST_LIDARS = 16
_STRIDE, _STRIDE_TURN = 0.125, 0.1  # m and rad for which sound wheels are left to themselves
_GLANCE = 9 * SECOND // 20  # and the time
_SOUND, _FORGIVEN = 0.02, 0.9  # m or rad that they may have been off, and how that fades with each match
_RECORD = 200  # matches over which wheels earn a name for lying
_SHORTEST_PERIOD = 0.01  # s; closer stamps were made on arrival, and give no velocity
_ACCELERATION = np.diag([1.0, 1.0, 3.0]) ** 2  # a covariance, for a robot with no wheels
_COASTING = 3  # periods for which a robot with no wheels is taken to keep its pace


class _Lidar(NamedTuple):
    """As of its last match."""

    finder: OrderFinder
    keyframes: ScanKeyframes
    stamp: int
    pose: Triple
    calibration: Calibration = Calibration()


class Odometer(NamedTuple):
    """All lidars move one pose, each by its own keyframes."""

    pose: Gaussian = NO_STEP
    velocity: Gaussian = NO_STEP  # forward, left and round
    stamp: int = 0
    lidars: Mapping[str, _Lidar] = MappingProxyType({})  # by frame
    coasting: Motion | None = None  # the motion that stands in for wheels
    wheels_error: float = _SOUND  # the worst of late
    lie_rate: float = 0.0  # the share of their steps that matches have overruled
    by_wheels: Triple = (0.0, 0.0, 0.0)  # the pose, had no match corrected it


_AT_START = Odometer()


def odometer_of(state: State) -> Odometer:
    return state.odometer or _AT_START


def beam_order(state: State, frame: str, sweep: TimedScan) -> BeamOrder:
    lidar = odometer_of(state).lidars.get(frame)
    return lidar.finder.order if lidar else sweep.claimed_order


def correction_for(state: State, frame: str) -> Correction:
    lidar = odometer_of(state).lidars.get(frame)
    return lidar.calibration.correction if lidar else Correction()


def wheels_step(state: State) -> Gaussian | None:
    """What wheels or commands have made of the way since the last match, if the robot has either."""
    is_driven = state.motion is not state.dynamics.idle and state.motion is not odometer_of(state).coasting
    return state.belief.reckoned if is_driven else None


def pose_if_sound(state: State, frame: str) -> Triple | None:
    """Where the wheels put the robot, while they are as good as a match, which costs far more."""
    odometer, wheels = odometer_of(state), wheels_step(state)
    lidar = odometer.lidars.get(frame)
    if not (wheels and lidar and odometer.wheels_error < _SOUND and 0 <= state.stamp - lidar.stamp < _GLANCE):
        return None
    pose = poses.compose(state.belief.leg.start, poses.triple(wheels.mean))
    distance, turn = poses.separation(lidar.pose, pose)
    return pose if distance < _STRIDE and turn < _STRIDE_TURN else None


class Follower:
    """What one scan does about the motion."""

    def __init__(self, state: State, frame: str, sweep: TimedScan, has_wheels: bool) -> None:
        self._state, self._frame, self._sweep = state, frame, sweep
        self._odometer, self._wheels = odometer_of(state), wheels_step(state)
        self._has_wheels = has_wheels and self._wheels is not None  # and not mere commands
        self._by_wheels = poses.compose(
            self._odometer.by_wheels, poses.triple((self._wheels or NO_STEP).mean)
        )
        self._start = poses.triple(self._odometer.pose.mean)
        self._elapsed = max(seconds(state.stamp - self._odometer.stamp), _SHORTEST_PERIOD)

    def follow(self, lies: float) -> tuple[Scan, ScanMatch]:
        """Revise the belief's motion. Gives the scan as seen from where the robot is now."""
        lidar = self._odometer.lidars.get(self._frame)
        if lidar is None:
            return self._first_sight(self._state.belief.reckoned or NO_STEP)
        match = self._match(lidar, lies)
        scan, after, step = self._learn(lidar, match)
        velocity, period = self._velocity(lidar, step), self._period(lidar)
        spread = (step.covariance + JITTER) / period**2
        self._move(step, unchecked(velocity, spread), after, match.overrules_wheels)
        if match.overlap is not None:
            self._coast(velocity, period)
        return scan, match

    def _match(self, lidar: _Lidar, lies: float) -> ScanMatch:
        coasted = self._odometer.velocity.mean * min(self._elapsed, seconds(2 * _GLANCE))
        steady = np.array(poses.arc(*coasted.tolist()))
        guess = self._state.belief.reckoned or Gaussian(steady, GUESS)
        if self._sweep.scan.is_covered:
            return ScanMatch(guess, None)
        scan = lidar.finder.order.straightened(self._sweep.scan, self._travel(lidar, guess))
        leeway = self._wheels.covariance if self._wheels else _ACCELERATION * self._elapsed**4
        lies = lies and max(lies, self._odometer.lie_rate)
        return lidar.keyframes.match(scan, self._start, guess, steady, lies, leeway)

    def _learn(self, lidar: _Lidar, match: ScanMatch) -> tuple[Scan, _Lidar, Gaussian]:
        """The straightened scan, the lidar with what that teaches, and the step to take."""
        step, stamp = match.step, self._state.stamp
        pose, travel = self._end_of(step), self._travel(lidar, step)
        if match.overlap is None:
            return self._sweep.scan, lidar._replace(stamp=stamp, pose=pose), step
        finder = lidar.finder.after(Placed(self._sweep.scan, pose, travel))
        scan = finder.order.straightened(self._sweep.scan, travel)
        if finder.order is lidar.finder.order:
            keyframes = lidar.keyframes.after(scan, pose, match.overlap)
            calibration = self._calibrated(lidar, match)
            return scan, _Lidar(finder, keyframes, stamp, pose, calibration), step
        self._announce(finder.order)
        bent = np.diag((travel / 2) ** 2)  # as was all that it has seen so far
        return (
            scan,
            _Lidar(finder, ScanKeyframes.of(scan, pose), stamp, pose),
            Gaussian(step.mean, step.covariance + bent),
        )

    def _calibrated(self, lidar: _Lidar, match: ScanMatch) -> Calibration:
        state, sweep, calibration = self._state, self._sweep, lidar.calibration
        if not self._has_wheels or match.unchecked_way is None:
            return calibration._replace(last=None)
        if not calibration.is_due(state.stamp):
            return calibration
        wheels_rate = 0.0 if sweep.is_paired else float(state.motion.control[2])
        rates = float(self._velocity(lidar, match.step)[2]), wheels_rate
        way = self._end_of(match.step), self._by_wheels
        return calibration.after(WheelSample(state.stamp, *way, *rates, sweep.correction))

    def _first_sight(self, step: Gaussian) -> tuple[Scan, ScanMatch]:
        sweep, state, pose = self._sweep, self._state, self._end_of(step)
        scan = sweep.claimed_order.straightened(sweep.scan, sweep.duration * np.array(state.motion.control))
        if scan.is_covered:
            self._move(step, self._odometer.velocity, None)
            return scan, ScanMatch(step, None)
        finder = OrderFinder(sweep.claimed_order, is_settled=sweep.is_timed)
        self._move(
            step, self._odometer.velocity, _Lidar(finder, ScanKeyframes.of(scan, pose), state.stamp, pose)
        )
        return scan, ScanMatch(step, 1.0)

    def _end_of(self, step: Gaussian) -> Triple:
        return poses.compose(self._start, poses.triple(step.mean))

    def _period(self, lidar: _Lidar) -> float:
        return max(seconds(self._state.stamp - lidar.stamp), abs(self._sweep.duration), _SHORTEST_PERIOD)

    def _velocity(self, lidar: _Lidar, step: Gaussian) -> Array:
        """The mean since this lidar's last match."""
        travel = poses.travel_of(poses.between(lidar.pose, self._end_of(step)))
        return as_vector(np.divide(travel, self._period(lidar)))

    def _travel(self, lidar: _Lidar, step: Gaussian) -> Array:
        """During the sweep. Sound wheels know the present velocity, and scans only a mean."""
        if self._wheels_error(step) < _SOUND:
            return self._sweep.duration * as_vector(self._state.motion.control)
        return self._sweep.duration * self._velocity(lidar, step)

    def _wheels_error(self, step: Gaussian) -> float:
        error = math.dist(self._wheels.mean.tolist(), step.mean.tolist()) if self._wheels else _SOUND
        return max(error, _FORGIVEN * self._odometer.wheels_error)

    def _announce(self, order: BeamOrder) -> None:
        text = f"{self._frame}: its scans show that beams are taken {order.value}."
        self._state.monitor.inform(("beam order", self._frame), text)

    def _move(self, step: Gaussian, velocity: Gaussian, lidar: _Lidar | None, was_lie: bool = False) -> None:
        state, before = self._state, self._odometer
        lidars = dict(list(before.lidars.items())[-MOST_LIDARS:]) | ({self._frame: lidar} if lidar else {})
        pose, error = chained(before.pose, step), self._wheels_error(step)
        lie_rate = before.lie_rate + (was_lie - before.lie_rate) / _RECORD
        state.odometer = Odometer(
            pose, velocity, state.stamp, lidars, before.coasting, error, lie_rate, self._by_wheels
        )
        if reckoned := state.belief.reckoned:  # as a prediction, so that whoever follows the motion sees it
            correction = np.array(poses.between(poses.triple(reckoned.mean), poses.triple(step.mean)))
            state.predict(Motion(DISPLACEMENT, unchecked(correction, NO_STEP.covariance)), 0)
        state.belief = filter_of(state).revise(state.belief, step, poses.triple(pose.mean))

    def _coast(self, velocity: Array, period: float) -> None:
        state = self._state
        if state.motion is state.dynamics.idle or state.motion is self._odometer.coasting:
            until = state.stamp + nanoseconds(_COASTING * period)
            state.motion = Motion(state.dynamics.idle.model, velocity, until)
            state.odometer = state.odometer._replace(coasting=state.motion)
