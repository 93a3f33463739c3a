"""Fusing GPS fixes, and coming back to them when the estimate has strayed."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.repeats import RepeatCheck
from estimator_nodes.core.estimation.state import State
from estimator_nodes.core.fusion.channel import UNMEASURED, Channel, is_heading_unknown, restart, widen
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import Triple, wrap
from estimator_nodes.models import poses
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.sensors.gnss.course import Leg
from estimator_nodes.sensors.gnss.heading import UNTURNED, HeadingSources, forget_heading, keep_heading_open
from estimator_nodes.sensors.gnss.parameters import GpsInput

_ANY_PLACE = 1e6  # m²
_DOUBT = {"vx": 1.0, "vy": 1.0, "yaw": 0.01}  # the variances that a rejected fix adds
_PROBATION = 20 * SECOND
_IMPLAUSIBLE = 10.0  # a calibration's standard deviations at the start
_FAR_OFF = 0.7  # rad


class Fix(NamedTuple):
    received: tuple[float, float]  # latitude and longitude
    position: Vector  # the antenna's, in the world
    covariance: Array  # 3 x 3
    lever: Vector
    has_altitude: bool = True
    is_origin: bool = False  # the world frame was laid through this fix


class _Course(NamedTuple):
    leg: Leg
    antenna: Triple  # its planar pose after the last fix
    was_far_off: bool = False
    probation_ends: int = 0  # a while after the gate last reset


def await_fix(state: State) -> None:
    restart(state, state.moments.mean, ("x", "y"), (_ANY_PLACE, _ANY_PLACE))
    forget_heading(state)
    state.judge(Status.SEARCHING, "no good GPS fix has arrived yet")


class Gps:
    def __init__(self, source: GpsInput, settings: CoreSettings) -> None:
        self._topic, self._uses_altitude = source.topic, source.use_altitude
        # A receiver's altitude jumps more than it admits, which must not cost the horizontal position.
        self._horizontal = Channel(source, source.rejection_threshold, ("x", "y"))
        self._vertical = Channel(source, source.rejection_threshold, ("z",))
        self._measures_speed = settings.measures_speed
        self._only_weighs = settings.holds_rivals
        self._headings = HeadingSources(source.topic, settings)
        self._repeats = RepeatCheck(source.topic, settings)

    def fuse(self, state: State, fix: Fix) -> None:
        if self._repeats.withholds(state, fix.received, _horizontal(fix)[1]):
            return
        if self._only_weighs:  # placing or turning would wipe out the rival places of another sensor's search
            self._update(state, fix)
            return
        self._headings.notice_others(state)
        course = self._course_so_far(state, fix)
        if fix.is_origin or state.status is Status.SEARCHING:
            self._place(state, fix)
        course = self._fused(state, course, fix)
        if course.leg.is_complete(*_horizontal(fix)):
            course = self._judge(state, course, fix)
        keep_heading_open(state)
        state.belief = state.filter.settle(state.belief)
        state.memory[self] = course._replace(antenna=_antenna(state, fix))

    def _course_so_far(self, state: State, fix: Fix) -> _Course:
        course: _Course | None = state.memory.get(self)
        if course is None:
            return _Course(Leg(*_horizontal(fix)), _antenna(state, fix))
        step = poses.between(course.antenna, _antenna(state, fix))
        if is_heading_unknown(state) and self._measures_speed:
            reach = 4 * (step[0] ** 2 + step[1] ** 2)  # it may have gone the opposite way
            widen(state, x=reach, y=reach)
        return course._replace(leg=course.leg.extended(step))

    def _place(self, state: State, fix: Fix) -> None:
        pose = state.pose
        x, y, _ = np.subtract(fix.position, Transform(rotation=pose.rotation).apply(fix.lever))
        mean = state.moments.mean.copy()
        mean[state.dynamics.planar_slots[:2]] = x, y
        restart(state, mean, ("x", "y"), 10 * fix.covariance.diagonal()[:2] + math.hypot(*fix.lever) ** 2)
        state.judge(*((Status.DEGRADED, UNTURNED) if is_heading_unknown(state) else (Status.TRACKING,)))

    def _fused(self, state: State, course: _Course, fix: Fix) -> _Course:
        if self._update(state, fix):
            return course
        if not self._measures_speed:
            widen(state, **_DOUBT)  # nothing else would stop a runaway
        was_reset = self._horizontal.has_reset(state)
        if (was_reset and state.stamp < course.probation_ends) or _is_miscalibrated(state):
            self._start_afresh(state, fix)
            return _Course(Leg(*_horizontal(fix)), course.antenna)
        return course._replace(probation_ends=state.stamp + _PROBATION) if was_reset else course

    def _start_afresh(self, state: State, fix: Fix) -> None:
        """For a fault that no new position cures: in the attitude, the velocity or a calibration."""
        state.monitor.error(
            (self._topic, "afresh"), f"The estimate keeps running away from {self._topic}, and starts afresh."
        )
        state.belief = state.filter.start(state.dynamics.prior)
        state.memory.clear()
        await_fix(state)
        state.memory[UNMEASURED] = frozenset(state.dynamics.space.names)
        self._place(state, fix)

    def _update(self, state: State, fix: Fix) -> bool:
        space, seen = state.dynamics.space, Transform(fix.position)
        model = PoseSensor(space, seen, (0, 1), fix.covariance[:2, :2].copy(), lever=fix.lever)
        if not self._horizontal.take(state, model, model.z):
            return False
        if "z" in space and fix.has_altitude and self._uses_altitude:
            model = PoseSensor(space, seen, (2,), fix.covariance[2:, 2:].copy(), lever=fix.lever)
            self._vertical.take(state, model, model.z)
        return True

    def _judge(self, state: State, course: _Course, fix: Fix) -> _Course:
        """Compare the heading with the course of a complete leg, and begin the next."""
        knows_velocity = self._measures_speed or not is_heading_unknown(state)
        heading = course.leg.heading(*_horizontal(fix), knows_velocity)
        is_far_off = heading is not None and abs(wrap(heading.yaw - state.pose.yaw)) > _FAR_OFF
        if heading and (is_heading_unknown(state) or (is_far_off and course.was_far_off)):
            self._headings.turn_to(state, heading)
            self._place(state, fix)
            self._update(state, fix)
            is_far_off = False
        self._headings.check_compasses(state)
        return _Course(Leg(*_horizontal(fix)), course.antenna, is_far_off, course.probation_ends)


def _is_miscalibrated(state: State) -> bool:
    space, mean = state.dynamics.space, state.moments.mean
    return any(
        abs(mean[space.index(known.name)] - known.nominal) > _IMPLAUSIBLE * known.sigma
        for known in state.dynamics.calibrations
    )


def _horizontal(fix: Fix) -> tuple[complex, float]:
    return complex(*fix.position[:2]), float(fix.covariance[0, 0] + fix.covariance[1, 1]) / 2


def _antenna(state: State, fix: Fix) -> Triple:
    return (state.pose @ Transform(fix.lever)).planar
