"""NavSatFix messages."""

import math
from typing import Any

import numpy as np

from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.fusion.screen import valid_block
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.core.messages.listener import Listener
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.geodesy import Geodetic, Georeference
from estimator_nodes.models.transform import IDENTITY, Transform, Vector
from estimator_nodes.sensors.gnss.parameters import USUAL_GPS_NOISE

FILTERED = Topic("gps/filtered", (wire.FIX,))

_UNKNOWN, _NO_FIX, _AUGMENTED_FIX = -2, -1, 2
_HIGHEST, _LONGEST_REACH = 1e6, 1e5  # m
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-8, 1e10


def geodetic_of(point: Any) -> tuple[Geodetic, bool]:
    """From a NavSatFix or a GeoPoint: the place, and whether its altitude is real or a stand-in of 0."""
    if not (abs(point.latitude) <= 90 and abs(point.longitude) <= 360):
        raise UnusableMessage(
            "bad position", f"latitude {point.latitude:g} and longitude {point.longitude:g} are not a place."
        )
    has_altitude = abs(point.altitude) < _HIGHEST
    return Geodetic(point.latitude, point.longitude, point.altitude if has_altitude else 0.0), has_altitude


def place_of(message: Any) -> tuple[Geodetic, bool]:
    if message.status.status == _NO_FIX:
        raise UnusableMessage("no fix", "the receiver has no fix (status -1).")
    if message.latitude == message.longitude == 0.0:
        raise UnusableMessage("no fix", "a fix at exactly (0, 0) is taken to mean that there is none.")
    if min(message.position_covariance[:5:4]) < 0:
        raise UnusableMessage("no fix", "a fix's variance is negative, which means not measured.")
    place, has_altitude = geodetic_of(message)
    return place, has_altitude and not message.position_covariance[8] < 0


def covariance_of(message: Any, monitor: Monitor, topic: str, key: str, noise: float | None) -> Array:
    """East, north and up. `noise` is the user's standard deviation, from the parameter `key`."""
    if message.status.status == _UNKNOWN and (topic, "status") not in monitor.notices:
        monitor.warn(
            (topic, "status"),
            f"{topic}: its status is unset (-2), so each message is taken for a fix; have the driver set it.",
        )
    if noise is not None:
        return noise**2 * np.diag([1.0, 1.0, 4.0])
    variances = np.abs(message.position_covariance[::4])
    if not variances[:2].max() < _MOST_VARIANCE:
        raise UnusableMessage("no fix", "a fix's variance is huge or not a number, so it is skipped.")
    if not variances[:2].all():
        monitor.warn(
            (topic, "zero"),
            f"{topic}: the position's variance is zero, so {USUAL_GPS_NOISE**2:g} is used; "
            f"to choose, set {key}.",
        )
    variances = np.where(variances == 0, USUAL_GPS_NOISE**2, np.fmin(variances, _MOST_VARIANCE))
    flat = np.array(message.position_covariance, np.float64)
    return valid_block(flat, np.arange(3), np.maximum(variances, _LEAST_VARIANCE))


def antenna_of(message: Any, listener: Listener, monitor: Monitor, topic: str, base: str) -> Vector:
    return mount_of(message, listener, monitor, topic, base).translation


def mount_of(message: Any, listener: Listener, monitor: Monitor, topic: str, base: str) -> Transform:
    """Where the antenna is on the robot. Unlike a rotated IMU, a receiver is of use without that."""
    if listener.is_world(message.header.frame_id, base):  # it names the axes, as mavros does
        return IDENTITY
    try:
        return listener.locate(message.header.frame_id, base, wire.stamp_of(message.header))
    except UnusableMessage as error:
        monitor.warn(
            (topic, error.reason), f"{topic}: {error} Until then, the antenna is taken to be at {base}."
        )
        return IDENTITY


def check_reach(position: Vector, monitor: Monitor, topic: str) -> None:
    """For a fix in the world frame."""
    if (distance := math.hypot(*position)) > _LONGEST_REACH:
        monitor.warn(
            (topic, "far"),
            f"{topic}: a fix lies {distance / 1000:.0f} km from the world's origin, "
            "too far for a flat frame; check datum, whose latitude comes first.",
        )


def encoded(stamp: int, frame: str, reference: Georeference, point: Vector, covariance: Array) -> bytes:
    """The NavSatFix for a point of the world frame."""
    turn = reference.anchor.matrix
    return encode.fix(stamp, frame, reference.to_earth(point), turn.T @ covariance @ turn, _AUGMENTED_FIX)
