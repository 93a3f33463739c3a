"""Laying an odometry's world frame on the Earth, and what navsat_transform_node publishes from then on."""

import cmath
import math
import statistics
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, seconds
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.estimation.repeats import Repeats, evident_velocity
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.messages.listener import TF_STATIC
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.models import poses
from estimator_nodes.models.geodesy import Geodetic, Georeference, Projection, Zone
from estimator_nodes.models.transform import IDENTITY, Transform, Vector
from estimator_nodes.sensors.gnss import fixes
from estimator_nodes.sensors.gnss.course import CourseCheck
from estimator_nodes.sensors.gnss.navsat.parameters import NavsatSettings

_LISTENING = SECOND  # a compass's first readings are often wrong
FIX = Topic("gps/fix", (wire.FIX,), reliable=False, required=True)
GPS_ODOMETRY = Topic("odometry/gps", (wire.ODOMETRY,))


class Tie(NamedTuple):
    """One point that is known both on the Earth and in the world."""

    place: Geodetic
    point: Vector = IDENTITY.translation


class WorldHeading(NamedTuple):
    yaw: float  # of the world's x axis from east, before declination and `yaw_offset`
    source: str


class Compass:
    """The heading of the world frame, as the median of a second of comparisons."""

    def __init__(self) -> None:
        self._differences: deque[float] = deque(maxlen=1000)
        self._first: int | None = None

    def compare(self, compass_yaw: float, world_yaw: float, now: int) -> None:
        self._first = now if self._first is None else self._first
        self._differences.append(compass_yaw - world_yaw)

    def heading(self, now: int) -> WorldHeading | None:
        if self._first is None or now - self._first < _LISTENING:
            return None
        middle = cmath.phase(sum(cmath.rect(1.0, angle) for angle in self._differences))
        median = middle + statistics.median(wrap(angle - middle) for angle in self._differences)
        return WorldHeading(median, f"the median of {len(self._differences)} IMU readings")


class Anchor:
    """Gathers a tie and a heading, from wherever they come, and makes a georeference of them."""

    def __init__(self, settings: NavsatSettings, monitor: Monitor) -> None:
        self.settings, self._monitor = settings, monitor
        self.reference: Georeference | None = None
        self.compass = Compass()
        self.heading = WorldHeading(0.0, "the odometry") if settings.use_odometry_yaw else None
        self._tie: Tie | None = None
        self._zone: Zone | None = None
        self._awaits_datum = settings.wait_for_datum
        if settings.wait_for_datum and settings.datum:
            latitude, longitude, yaw = settings.datum
            self._tie, self.heading = Tie(Geodetic(latitude, longitude)), WorldHeading(yaw, "datum")

    @property
    def awaited(self) -> str:
        return "a heading on imu" if self._tie else "the service datum" if self._awaits_datum else "a fix"

    def offer(self, tie: Tie) -> None:
        if self._tie is None and not self._awaits_datum:
            self._tie = tie

    def set_datum(self, place: Geodetic, yaw: float) -> None:
        self._tie, self.heading, self._zone = Tie(place), WorldHeading(yaw, "the service datum"), None

    def set_zone(self, zone: Zone) -> None:
        """The next fix is the new tie."""
        self._zone, self._awaits_datum, self._tie, self.reference = zone, False, None, None

    def lay(self, now: int) -> Georeference | None:
        """Make the reference anew, if enough is known."""
        self.heading = self.heading or self.compass.heading(now)
        if not (self._tie and self.heading):
            return None
        (place, point), (projection, name) = self._tie, self._projection_at(self._tie.place)
        yaw = wrap(self.heading.yaw + self.settings.magnetic_declination_radians + self.settings.yaw_offset)
        self._monitor.inform(
            "anchor",
            f"Anchored at ({place.latitude:.7f}, {place.longitude:.7f}) on {name}. "
            f"The world's heading, {yaw:.3f} rad from east, comes from {self.heading.source}.",
        )
        on_earth = Transform.from_rpy(projection.project(place), (0, 0, yaw + projection.convergence(place)))
        self.reference = Georeference(projection, Transform(point) @ on_earth.inverse())
        return self.reference

    def _projection_at(self, place: Geodetic) -> tuple[Projection, str]:
        if self.settings.use_local_cartesian:
            return Projection.tangent_at(place._replace(altitude=0.0)), "the tangent plane there"
        zone = self._zone or Zone.around(place)
        return Projection.utm(zone), f"UTM zone {zone}, which is kept beyond its borders"


class FilteredPose(NamedTuple):
    stamp: int
    world: str
    base: str
    pose: Transform
    covariance: Array  # of the position
    velocity: complex  # forward and sideways
    speed_variance: float


class AntennaFix(NamedTuple):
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
        self._last_sent: FilteredPose | None = None

    def follow(self, old: FilteredPose, new: FilteredPose) -> None:
        """A filter's pose follows the fixes, so its velocity tells the motion better, where it gives one."""
        x, y, turn = poses.between(old.pose.planar, new.pose.planar)
        if 0 < math.hypot(new.velocity.real, new.velocity.imag) < math.inf:
            step = new.velocity * seconds(new.stamp - old.stamp)
            x, y = step.real, step.imag
        self._course.moved((x, y, turn))

    def outputs(self, odometry: FilteredPose, fix: AntennaFix | None) -> Iterator[Outgoing]:
        if self._is_edge_due:
            self._is_edge_due = False
            yield Outgoing(TF_STATIC.name, partial(self._cartesian_edge, odometry))
        if fix and (data := self._as_odometry(fix, odometry)):
            yield Outgoing(GPS_ODOMETRY.name, lambda: data)
        if self._settings.publish_filtered_gps and odometry is not self._last_sent:
            self._last_sent = odometry
            where = odometry.stamp, odometry.base, self._reference, odometry.pose.translation
            yield Outgoing(fixes.FILTERED.name, partial(fixes.encoded, *where, odometry.covariance))

    def _cartesian_edge(self, odometry: FilteredPose) -> bytes:
        name, anchor = "local_enu" if self._settings.use_local_cartesian else "utm", self._reference.anchor
        pose = Transform(self._flattened(anchor.translation), anchor.rotation)
        if self._settings.broadcast_cartesian_transform_as_parent_frame:
            return encode.edge(odometry.stamp, name, odometry.world, pose.inverse())
        return encode.edge(odometry.stamp, odometry.world, name, pose)

    def _as_odometry(self, fix: AntennaFix, odometry: FilteredPose) -> bytes | None:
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

    def _is_frozen(self, fix: AntennaFix, variance: float, odometry: FilteredPose) -> bool:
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
