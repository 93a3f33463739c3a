"""What navsat_transform_node publishes, once the world frame is laid on the Earth."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.estimation.repeats import Repeats, evident_velocity
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.messages.listener import TF_STATIC
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.models import poses
from estimator_nodes.models.geodesy import Geodetic, Georeference
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.sensors.gnss import fixes
from estimator_nodes.sensors.gnss.course import CourseCheck
from estimator_nodes.sensors.gnss.navsat.parameters import NavsatSettings

FIX = Topic("gps/fix", (wire.FIX,), reliable=False, required=True)
GPS_ODOMETRY = Topic("odometry/gps", (wire.ODOMETRY,))


class Odometry(NamedTuple):
    stamp: int
    world: str
    base: str
    pose: Transform
    covariance: Array  # of the position
    velocity: complex  # forward and sideways
    speed_variance: float


class Fix(NamedTuple):
    stamp: int
    place: Geodetic
    covariance: Array
    antenna: Vector  # in the world, from the robot's origin


class Translator:
    """It lasts as long as its reference does."""

    def __init__(self, reference: Georeference, settings: NavsatSettings, monitor: Monitor) -> None:
        self._reference, self._settings, self._monitor = reference, settings, monitor
        self._course, self._repeats = CourseCheck(FIX.name, monitor), Repeats()
        self._is_edge_due = settings.broadcast_cartesian_transform
        self._last_sent: Odometry | None = None

    def follow(self, old: Odometry, new: Odometry) -> None:
        """A filter's pose follows the fixes, so its velocity is the better witness, where it gives one."""
        x, y, turn = poses.between(old.pose.planar, new.pose.planar)
        if 0 < math.hypot(new.velocity.real, new.velocity.imag) < math.inf:
            step = new.velocity * seconds(new.stamp - old.stamp)
            x, y = step.real, step.imag
        self._course.moved((x, y, turn))

    def outputs(self, odometry: Odometry, fix: Fix | None) -> Iterator[Outgoing]:
        if self._is_edge_due:
            self._is_edge_due = False
            yield Outgoing(TF_STATIC.name, partial(self._cartesian_edge, odometry))
        if fix and (data := self._as_odometry(fix, odometry)):
            yield Outgoing(GPS_ODOMETRY.name, lambda: data)
        if self._settings.publish_filtered_gps and odometry is not self._last_sent:
            self._last_sent = odometry
            where = odometry.stamp, odometry.base, self._reference, odometry.pose.translation
            yield Outgoing(fixes.FILTERED.name, partial(fixes.encoded, *where, odometry.covariance))

    def _cartesian_edge(self, odometry: Odometry) -> bytes:
        name, anchor = "local_enu" if self._settings.use_local_cartesian else "utm", self._reference.anchor
        pose = Transform(self._flattened(anchor.translation), anchor.rotation)
        if self._settings.broadcast_cartesian_transform_as_parent_frame:
            return encode.edge(odometry.stamp, name, odometry.world, pose.inverse())
        return encode.edge(odometry.stamp, odometry.world, name, pose)

    def _as_odometry(self, fix: Fix, odometry: Odometry) -> bytes | None:
        x, y, z = np.subtract(self._reference.to_world(fix.place), fix.antenna).tolist()
        if not math.isfinite(x + y + z):
            self._monitor.dropped(FIX.name, "bad position", "a fix is too far from the anchor's UTM zone.")
            return None
        fixes.check_reach((x, y, z), self._monitor, FIX.name)
        turn, covariance = self._reference.anchor.matrix, np.zeros((6, 6))
        covariance[:3, :3] = turn @ fix.covariance @ turn.T
        variance = float(covariance[0, 0] + covariance[1, 1]) / 2
        if self._settings.detect_frozen_sensors and self._is_frozen(fix, variance, odometry):
            return None
        self._course.fixed((x, y, z), variance, wrap(odometry.pose.yaw))
        pose = Transform(self._flattened((x, y, z)))
        return encode.odometry(fix.stamp, odometry.world, "", pose, covariance, np.zeros(6), np.zeros((6, 6)))

    def _is_frozen(self, fix: Fix, variance: float, odometry: Odometry) -> bool:
        """The filter is given the first repeats. A velocity that outlasts them comes from another sensor."""
        if fix.place[:2] != self._repeats.content:
            self._repeats = Repeats(fix.place[:2], fix.stamp, fix.stamp)
            return False
        velocity = evident_velocity(odometry.velocity, odometry.speed_variance, odometry.pose.yaw)
        self._repeats = self._repeats.extended(fix.stamp, velocity, variance)
        if self._repeats.is_frozen:
            self._repeats.report(self._monitor, FIX.name)
        return self._repeats.is_frozen

    def _flattened(self, point: Vector) -> Vector:
        return (point[0], point[1], 0.0) if self._settings.zero_altitude else point
