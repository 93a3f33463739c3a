"""The engine of navsat_transform_node: GPS fixes as odometry in a filter's world frame, and back."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import FOREVER, SECOND, nanoseconds, seconds
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.estimators.fusion.anchoring import Compass, CourseCheck, Tie, WorldHeading, anchored
from estimator_nodes.estimators.health import Watchdog
from estimator_nodes.estimators.monitor import Monitor
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import wrap
from estimator_nodes.messages import encode, fixes, wire
from estimator_nodes.messages.conversions import conversion_services
from estimator_nodes.messages.engine import Cycle, Engine, Outgoing, Service, Topic
from estimator_nodes.messages.listener import TF_STATIC, Listener
from estimator_nodes.messages.outputs.diagnostics import DIAGNOSTICS, details_of
from estimator_nodes.models import poses
from estimator_nodes.models.geodesy import Geodetic, Georeference, Zone
from estimator_nodes.models.transform import Transform, Vector
from estimator_nodes.settings.loading import changed
from estimator_nodes.settings.navsat import NavsatSettings

FIX = Topic("gps/fix", (wire.FIX,), reliable=False, required=True)
FILTERED_ODOMETRY = Topic("odometry/filtered", (wire.ODOMETRY,), reliable=False, required=True)
IMU = Topic("imu", (wire.IMU,), reliable=False, required=True)
GPS_ODOMETRY = Topic("odometry/gps", (wire.ODOMETRY,))

_PATIENCE = 5 * SECOND


class _Odometry(NamedTuple):
    stamp: int
    world: str
    base: str
    pose: Transform
    covariance: Array  # of the position


class _Fix(NamedTuple):
    stamp: int
    place: Geodetic
    covariance: Array
    antenna: Vector  # in the world, from the robot's origin


class NavsatEngine(Engine):
    _heading: WorldHeading | None
    _compass: Compass

    def __init__(self, settings: NavsatSettings, name: str = "/navsat_transform_node") -> None:
        super().__init__(nanoseconds(1 / settings.frequency), Monitor())
        self.settings, self._name = settings, name
        self._listener, self._watchdog = Listener(self, seconds(FOREVER)), Watchdog(self.monitor, FOREVER)
        self._restart()
        for topic, handler in ((FIX, self._on_fix), (FILTERED_ODOMETRY, self._on_odometry)):
            self.subscribe(topic, handler)
            self._watchdog.watch(topic.name)
        if not (settings.use_odometry_yaw or settings.wait_for_datum):
            self.subscribe(IMU, self._on_imu)
        for topic in (GPS_ODOMETRY, DIAGNOSTICS, TF_STATIC._replace(depth=1)):
            self.advertise(topic)
        if settings.publish_filtered_gps:
            self.advertise(fixes.FILTERED)
        self.services += [
            *conversion_services(lambda: self.reference, settings.zero_altitude),
            Service("datum", "robot_localization/srv/SetDatum", self._set_datum),
            Service("setUTMZone", "robot_localization/srv/SetUTMZone", self._set_zone),
        ]
        if settings.datum and not settings.wait_for_datum:
            self.monitor.warn("datum", "datum has no effect, because wait_for_datum is false.")

    def receive(self, topic: str, message_type: str, data: bytes, now: int) -> None:
        self._follow_clock(now)
        super().receive(topic, message_type, data, now)

    def tick(self, now: int) -> Cycle:
        self._follow_clock(now)
        self._heading = self._heading or self._compass.heading(now)
        if self.reference is None:
            self._anchor()
        return Cycle(None, [*self._outputs(), *self._report(now)])

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        if fixed := {
            name: value for name, value in changes.items() if name != "magnetic_declination_radians"
        }:
            super().reconfigure(fixed)
        self.settings = changed(self.settings, changes)
        self._anchor()

    def _restart(self) -> None:
        settings = self.settings
        self.reference: Georeference | None = None
        self._tie: Tie | None = None
        self._heading = WorldHeading(0.0, "the odometry") if settings.use_odometry_yaw else None
        self._zone: Zone | None = None
        self._awaits_datum, self._compass = settings.wait_for_datum, Compass()
        self._course = CourseCheck(FIX.name, self.monitor)
        self._odometry: _Odometry | None = None
        self._unsent_odometry: _Odometry | None = None
        self._unsent_fix: _Fix | None = None
        self._started: int | None = None
        self._reported, self._is_broadcast = 0, False
        self._watchdog.restart()
        if settings.wait_for_datum and settings.datum:
            self._tie, self._heading = (
                Tie(Geodetic(*settings.datum[:2])),
                WorldHeading(settings.datum[2], "datum"),
            )

    def _follow_clock(self, now: int) -> None:
        if self.has_jumped_back(now, self.settings.reset_on_time_jump):
            self._listener.tree.forget_dynamic()
            if self.settings.reset_on_time_jump:
                self._restart()
        self._started = now if self._started is None else self._started

    def _is_delayed(self, now: int) -> bool:
        return 0 <= now - (self._started or 0) < nanoseconds(self.settings.delay)

    def _on_odometry(self, message: Any, now: int) -> None:
        frames = map(self._listener.frame, (message.header.frame_id, message.child_frame_id or "base_link"))
        world, base = frames
        covariance = np.nan_to_num(message.pose.covariance.reshape(6, 6)[:3, :3]).clip(-1e12, 1e12)
        new = _Odometry(
            wire.stamp_of(message.header), world, base, wire.transform_of(message.pose.pose), covariance
        )
        if old := self._odometry:
            # A filter's pose follows the fixes, so its velocity is the better witness, where it gives one.
            x, y, turn = poses.between(old.pose.planar, new.pose.planar)
            velocity, dt = message.twist.twist.linear, seconds(new.stamp - old.stamp)
            has_velocity = 0 < math.hypot(velocity.x, velocity.y) < math.inf
            self._course.moved((velocity.x * dt, velocity.y * dt, turn) if has_velocity else (x, y, turn))
        self._odometry = self._unsent_odometry = new
        self.monitor.used(FILTERED_ODOMETRY.name)

    def _on_imu(self, message: Any, now: int) -> None:
        if self._heading or self._odometry is None or self._is_delayed(now):
            return
        if message.orientation_covariance[0] == -1:
            problem = "it gives no orientation; set use_odometry_yaw, or fuse the fixes as the filter's gps0."
            raise UnusableMessage("no orientation", problem)
        mount = self._listener.locate(message.header.frame_id, self._odometry.base)
        robot = Transform(rotation=wire.rotation_of(message.orientation)) @ mount.inverse()
        self._compass.compare(robot.yaw, self._odometry.pose.yaw, now)
        self.monitor.used(IMU.name)

    def _on_fix(self, message: Any, now: int) -> None:
        place, _ = fixes.place_of(message)
        covariance = fixes.covariance_of(
            message, self.monitor, FIX.name, "gps_noise", self.settings.gps_noise
        )
        self.monitor.used(FIX.name)
        if self._odometry is None or self._is_delayed(now):
            return
        lever = fixes.antenna_of(message, self._listener, self.monitor, FIX.name, self._odometry.base)
        pose = self._odometry.pose
        antenna = Transform(rotation=pose.rotation).apply(lever)
        self._unsent_fix = _Fix(wire.stamp_of(message.header), place, covariance, antenna)
        if self._tie is None and not self._awaits_datum:
            self._tie = Tie(place, pose.apply(lever))

    def _set_datum(self, request: Any, now: int) -> Mapping[str, Any]:
        place, _ = fixes.geodetic_of(request.geo_pose.position)
        yaw = Transform(rotation=wire.rotation_of(request.geo_pose.orientation)).yaw
        self._tie, self._heading, self._zone = Tie(place), WorldHeading(yaw, "the service datum"), None
        self._anchor()
        return {}

    def _set_zone(self, request: Any, now: int) -> Mapping[str, Any]:
        match = re.fullmatch(r"(\d\d?)([C-HJ-NP-X])", request.utm_zone.strip().upper())
        if not match or not 1 <= int(match[1]) <= 60:
            raise InputError(f"setUTMZone: '{request.utm_zone[:20]}' is not a zone; write it like 31U.")
        self._zone, self._awaits_datum = Zone(int(match[1]), match[2] >= "N"), False
        self._tie = self.reference = None
        return {}

    def _anchor(self) -> None:
        if self._tie and self._heading:
            self.reference = anchored(self._tie, self._heading, self._zone, self.settings, self.monitor)
            self._course, self._is_broadcast = CourseCheck(FIX.name, self.monitor), False

    def _outputs(self) -> Iterator[Outgoing]:
        reference, odometry = self.reference, self._odometry
        if reference is None or odometry is None:
            return
        if self.settings.broadcast_cartesian_transform and not self._is_broadcast:
            self._is_broadcast = True
            yield Outgoing(TF_STATIC.name, lambda: self._cartesian_edge(reference, odometry))
        fix, self._unsent_fix = self._unsent_fix, None
        if fix and (data := self._as_odometry(fix, reference, odometry)):
            yield Outgoing(GPS_ODOMETRY.name, lambda: data)
        if self.settings.publish_filtered_gps and self._unsent_odometry:
            self._unsent_odometry = None
            where = odometry.stamp, odometry.base, reference, odometry.pose.translation, odometry.covariance
            yield Outgoing(fixes.FILTERED.name, lambda: fixes.encoded(*where))

    def _flattened(self, point: Vector) -> Vector:
        return (point[0], point[1], 0.0) if self.settings.zero_altitude else point

    def _cartesian_edge(self, reference: Georeference, odometry: _Odometry) -> bytes:
        name = "local_enu" if self.settings.use_local_cartesian else "utm"
        pose = Transform(self._flattened(reference.anchor.translation), reference.anchor.rotation)
        if self.settings.broadcast_cartesian_transform_as_parent_frame:
            return encode.transforms([(odometry.stamp, name, odometry.world, pose.inverse())])
        return encode.transforms([(odometry.stamp, odometry.world, name, pose)])

    def _as_odometry(self, fix: _Fix, reference: Georeference, odometry: _Odometry) -> bytes | None:
        x, y, z = np.subtract(reference.to_world(fix.place), fix.antenna).tolist()
        if not math.isfinite(x + y + z):
            self.monitor.dropped(FIX.name, "bad position", "a fix is too far from the anchor's UTM zone.")
            return None
        turn, covariance = reference.anchor.matrix, np.zeros((6, 6))
        covariance[:3, :3] = turn @ fix.covariance @ turn.T
        self._course.fixed((x, y, z), (covariance[0, 0] + covariance[1, 1]) / 2, wrap(odometry.pose.yaw))
        pose = Transform(self._flattened((x, y, z)))
        return encode.odometry(fix.stamp, odometry.world, "", pose, covariance, np.zeros(6), np.zeros((6, 6)))

    def _report(self, now: int) -> Iterator[Outgoing]:
        if 0 <= now - self._reported < SECOND:
            return
        self._reported = now
        self._watchdog.check(now)
        if (
            self.reference is None
            and now > (self._started or 0) + nanoseconds(self.settings.delay) + _PATIENCE
        ):
            awaited = (
                "a heading on imu" if self._tie else "the service datum" if self._awaits_datum else "a fix"
            )
            self.monitor.warn("unanchored", f"Nothing is published yet, for want of {awaited}.")
        yield Outgoing(
            DIAGNOSTICS.name, lambda: encode.diagnostics(now, list(details_of(self._name, self.monitor, now)))
        )
