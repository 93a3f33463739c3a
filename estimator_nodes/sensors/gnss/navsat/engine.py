"""Gathering the fixes, the odometry and the heading, and the services that set the anchor."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from estimator_nodes.clock import FOREVER, SECOND, nanoseconds, seconds
from estimator_nodes.core.estimation.health import Watchdog
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.diagnostics import DIAGNOSTICS, details_of
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing, Service, Topic
from estimator_nodes.core.messages.listener import TF_STATIC, Listener
from estimator_nodes.core.settings.loading import changed
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.models.geodesy import Zone
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.gnss import fixes
from estimator_nodes.sensors.gnss.conversions import conversion_services
from estimator_nodes.sensors.gnss.navsat.anchoring import (
    FIX,
    GPS_ODOMETRY,
    Anchor,
    AntennaFix,
    FilteredPose,
    Tie,
    Translator,
)
from estimator_nodes.sensors.gnss.navsat.parameters import NavsatSettings

FILTERED_ODOMETRY = Topic("odometry/filtered", (wire.ODOMETRY,), reliable=False, required=True)
IMU = Topic("imu", (wire.IMU,), reliable=False, required=True)

_PATIENCE = 5 * SECOND
_CHANGEABLE = "magnetic_declination_radians"


class NavsatEngine(Engine):
    def __init__(self, settings: NavsatSettings, name: str = "/navsat_transform_node") -> None:
        super().__init__(nanoseconds(1 / settings.frequency), Monitor())
        self.settings, self._name = settings, name
        self._listener = Listener(self, seconds(FOREVER), restamped=settings.restamp_topics)
        self._watchdog = Watchdog(self.monitor, FOREVER)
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
            *conversion_services(lambda: self._anchor.reference, settings.zero_altitude),
            Service("datum", "robot_localization/srv/SetDatum", self._set_datum),
            Service("setUTMZone", "robot_localization/srv/SetUTMZone", self._set_zone),
        ]
        if settings.datum and not settings.wait_for_datum:
            self.monitor.warn("datum", "datum has no effect, because wait_for_datum is false.")

    def tick(self, now: int) -> Cycle:
        self._follow_clock(now)
        if self._anchor.reference is None:
            self._lay_anchor(now)
        return Cycle(messages=[*self._outputs(), *self._report(now)])

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        if fixed := {name: value for name, value in changes.items() if name != _CHANGEABLE}:
            super().reconfigure(fixed)
        self.settings = self._anchor.settings = changed(self.settings, changes)
        self._lay_anchor(self.monitor.now)

    def _restart(self) -> None:
        self._anchor = Anchor(self.settings, self.monitor)
        self._translator: Translator | None = None
        self._odometry: FilteredPose | None = None
        self._unsent_fix: AntennaFix | None = None
        self._started: int | None = None
        self._reported = 0
        self._watchdog.restart()

    def _follow_clock(self, now: int) -> None:
        if self.has_jumped_back(now, self.settings.reset_on_time_jump):
            self._listener.tree.forget_dynamic()
            if self.settings.reset_on_time_jump:
                self._restart()
        self._started = now if self._started is None else self._started

    def _is_delayed(self, now: int, by: int = 0) -> bool:
        waited = 0 if self._started is None else now - self._started
        return 0 <= waited < nanoseconds(self.settings.delay) + by

    def _stamp_of(self, message: Any, now: int) -> int:
        """Unless asked to mend stamps, it hands them on for the filter to judge."""
        read = self._listener.stamp if self.settings.restamp_topics else self._listener.unchecked
        return read(message.header, now)

    def _on_odometry(self, message: Any, now: int) -> None:
        world = self._listener.frame(message.header.frame_id)
        base = self._listener.frame(message.child_frame_id or "base_link")
        covariance = np.nan_to_num(message.pose.covariance.reshape(6, 6)[:3, :3]).clip(-1e12, 1e12)
        pose, linear = wire.transform_of(message.pose.pose), message.twist.twist.linear
        motion = complex(linear.x, linear.y), float(message.twist.covariance[0])
        new = FilteredPose(self._stamp_of(message, now), world, base, pose, covariance, *motion)
        if self._translator and self._odometry:
            self._translator.follow(self._odometry, new)
        self._odometry = new
        self.monitor.used(FILTERED_ODOMETRY.name)

    def _on_imu(self, message: Any, now: int) -> None:
        if self._anchor.heading or self._odometry is None or self._is_delayed(now):
            return
        if message.orientation_covariance[0] == -1:
            problem = "it gives no orientation; set use_odometry_yaw, or fuse the fixes as the filter's gps0."
            raise UnusableMessage("no orientation", problem)
        mount = self._listener.locate(message.header.frame_id, self._odometry.base)
        robot = Transform(rotation=wire.rotation_of(message.orientation)) @ mount.inverse()
        self._anchor.compass.compare(robot.yaw, self._odometry.pose.yaw, now)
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
        self._unsent_fix = AntennaFix(self._stamp_of(message, now), place, covariance, antenna)
        self._anchor.offer(Tie(place, pose.apply(lever)))

    def _set_datum(self, request: Any, now: int) -> Mapping[str, Any]:
        place, _ = fixes.geodetic_of(request.geo_pose.position)
        yaw = Transform(rotation=wire.rotation_of(request.geo_pose.orientation)).yaw
        self._anchor.set_datum(place, yaw)
        self._lay_anchor(now)
        return {}

    def _set_zone(self, request: Any, now: int) -> Mapping[str, Any]:
        match = re.fullmatch(r"(\d\d?)([C-HJ-NP-X])", request.utm_zone.strip().upper())
        if not match or not 1 <= int(match[1]) <= 60:
            raise InputError(f"setUTMZone: '{request.utm_zone[:20]}' is not a zone; write it like 31U.")
        self._anchor.set_zone(Zone(int(match[1]), match[2] >= "N"))
        return {}

    def _lay_anchor(self, now: int) -> None:
        reference = self._anchor.lay(now)
        self._translator = reference and Translator(reference, self.settings, self.monitor)

    def _outputs(self) -> Iterator[Outgoing]:
        if self._translator and self._odometry:
            fix, self._unsent_fix = self._unsent_fix, None
            yield from self._translator.outputs(self._odometry, fix)

    def _report(self, now: int) -> Iterator[Outgoing]:
        if 0 <= now - self._reported < SECOND:
            return
        self._reported = now
        self._watchdog.check(now)
        if self._anchor.reference is None and not self._is_delayed(now, by=_PATIENCE):
            self.monitor.warn("unanchored", f"Nothing is published yet, for want of {self._anchor.awaited}.")
        yield Outgoing(
            DIAGNOSTICS.name, lambda: encode.diagnostics(now, list(details_of(self._name, self.monitor, now)))
        )
