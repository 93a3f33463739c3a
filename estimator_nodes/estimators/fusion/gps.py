"""Fusing GPS fixes, and coming back to them when the estimate has strayed."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND
from estimator_nodes.estimators.estimate import Status
from estimator_nodes.estimators.fusion.channel import UNMEASURED, Channel, restart, widen
from estimator_nodes.estimators.fusion.course import Leg
from estimator_nodes.estimators.fusion.heading import (
    UNTURNED,
    HeadingSources,
    forget_heading,
    is_heading_unknown,
    keep_heading_open,
)
from estimator_nodes.estimators.repeats import RepeatCheck
from estimator_nodes.estimators.track import Track
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import Triple, wrap
from estimator_nodes.models import poses
from estimator_nodes.models.pose_sensor import PoseSensor
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.settings.estimator import EstimatorSettings
from estimator_nodes.settings.gps import GpsInput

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
    probation_ends: int = 0  # a while after the gate last gave way


def await_fix(track: Track) -> None:
    restart(track, track.state.mean, ("x", "y"), (_ANY_PLACE, _ANY_PLACE))
    forget_heading(track)
    track.judge(Status.SEARCHING, "no good GPS fix has arrived yet")


class Gps:
    def __init__(self, source: GpsInput, settings: EstimatorSettings) -> None:
        self._topic, self._uses_altitude = source.topic, source.use_altitude
        # A receiver's altitude jumps more than it admits, which must not cost the horizontal position.
        self._horizontal = Channel(source, source.rejection_threshold, ("x", "y"))
        self._vertical = Channel(source, source.rejection_threshold, ("z",))
        self._measures_speed = settings.measures_speed
        self._only_weighs = bool(settings.laser.topics)
        self._headings = HeadingSources(source.topic, settings)
        self._repeats = RepeatCheck(source.topic, settings)

    def fuse(self, track: Track, fix: Fix) -> None:
        if self._repeats.withholds(track, fix.received, _horizontal(fix)[1]):
            return
        if self._only_weighs:  # placing or turning would wipe out the rival places of a lidar's search
            self._update(track, fix)
            return
        self._headings.notice_others(track)
        course = self._course_so_far(track, fix)
        if fix.is_origin or track.status is Status.SEARCHING:
            self._place(track, fix)
        course = self._fused(track, course, fix)
        if course.leg.is_complete(*_horizontal(fix)):
            course = self._judge(track, course, fix)
        keep_heading_open(track)
        track.belief = track.tracker.settle(track.belief)
        track.memory[self] = course._replace(antenna=_antenna(track, fix))

    def _course_so_far(self, track: Track, fix: Fix) -> _Course:
        course: _Course | None = track.memory.get(self)
        if course is None:
            return _Course(Leg(*_horizontal(fix)), _antenna(track, fix))
        step = poses.between(course.antenna, _antenna(track, fix))
        if is_heading_unknown(track) and self._measures_speed:
            reach = 4 * (step[0] ** 2 + step[1] ** 2)  # it may have gone the opposite way
            widen(track, x=reach, y=reach)
        return course._replace(leg=course.leg.extended(step))

    def _place(self, track: Track, fix: Fix) -> None:
        pose = track.pose
        x, y, _ = np.subtract(fix.position, Transform(rotation=pose.rotation).apply(fix.lever))
        mean = track.state.mean.copy()
        mean[track.dynamics.planar_slots[:2]] = x, y
        restart(track, mean, ("x", "y"), 10 * fix.covariance.diagonal()[:2] + math.hypot(*fix.lever) ** 2)
        track.judge(*((Status.DEGRADED, UNTURNED) if is_heading_unknown(track) else (Status.TRACKING,)))

    def _fused(self, track: Track, course: _Course, fix: Fix) -> _Course:
        if self._update(track, fix):
            return course
        if not self._measures_speed:
            widen(track, **_DOUBT)  # nothing else would stop a runaway
        gave_way = self._horizontal.has_given_way(track)
        if (gave_way and track.stamp < course.probation_ends) or _is_miscalibrated(track):
            self._start_afresh(track, fix)
            return _Course(Leg(*_horizontal(fix)), course.antenna)
        return course._replace(probation_ends=track.stamp + _PROBATION) if gave_way else course

    def _start_afresh(self, track: Track, fix: Fix) -> None:
        """For a fault that no new position cures: in the attitude, the velocity or a calibration."""
        track.monitor.error(
            (self._topic, "afresh"), f"The estimate keeps running away from {self._topic}, and starts afresh."
        )
        track.belief = track.tracker.start(track.dynamics.prior)
        track.memory.clear()
        await_fix(track)
        track.memory[UNMEASURED] = frozenset(track.dynamics.space.names)
        self._place(track, fix)

    def _update(self, track: Track, fix: Fix) -> bool:
        space, seen = track.dynamics.space, Transform(fix.position)
        model = PoseSensor(space, seen, (0, 1), fix.covariance[:2, :2].copy(), lever=fix.lever)
        if not self._horizontal.take(track, model, model.z):
            return False
        if "z" in space and fix.has_altitude and self._uses_altitude:
            model = PoseSensor(space, seen, (2,), fix.covariance[2:, 2:].copy(), lever=fix.lever)
            self._vertical.take(track, model, model.z)
        return True

    def _judge(self, track: Track, course: _Course, fix: Fix) -> _Course:
        """Compare the heading with the course of a complete leg, and begin the next."""
        knows_velocity = self._measures_speed or not is_heading_unknown(track)
        heading = course.leg.heading(*_horizontal(fix), knows_velocity)
        is_far_off = heading is not None and abs(wrap(heading.yaw - track.pose.yaw)) > _FAR_OFF
        if heading and (is_heading_unknown(track) or (is_far_off and course.was_far_off)):
            self._headings.turn_to(track, heading)
            self._place(track, fix)
            self._update(track, fix)
            is_far_off = False
        self._headings.check_compasses(track)
        return _Course(Leg(*_horizontal(fix)), course.antenna, is_far_off, course.probation_ends)


def _is_miscalibrated(track: Track) -> bool:
    space, mean = track.dynamics.space, track.state.mean
    return any(
        abs(mean[space.index(known.name)] - known.nominal) > _IMPLAUSIBLE * known.sigma
        for known in track.dynamics.calibrations
    )


def _horizontal(fix: Fix) -> tuple[complex, float]:
    return complex(*fix.position[:2]), float(fix.covariance[0, 0] + fix.covariance[1, 1]) / 2


def _antenna(track: Track, fix: Fix) -> Triple:
    return (track.pose @ Transform(fix.lever)).planar
