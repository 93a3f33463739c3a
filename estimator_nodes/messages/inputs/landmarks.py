"""Landmark sightings, as PointCloud2, as MarkerArray, or as frames on TF."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from estimator_nodes.clock import nanoseconds
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.estimators.landmarks.sensor import LandmarkSensor
from estimator_nodes.estimators.landmarks.sightings import Sighting, Sightings
from estimator_nodes.estimators.team.reckoning import Witness
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.messages import wire
from estimator_nodes.messages.engine import Topic
from estimator_nodes.messages.estimator_engine import EstimatorEngine
from estimator_nodes.messages.point_cloud import read_columns
from estimator_nodes.models.transform import Transform
from estimator_nodes.settings.landmarks import LandmarkInput

MAX_SIGHTINGS = 1000  # in one message
_FIELDS = ("x", "y", "z", "range", "bearing", "id")
_ADD_MARKER = 0


def connect(engine: EstimatorEngine) -> None:
    for settings in engine.settings.landmarks:
        sensor = _sensor(engine, replace(settings, topic=_label(settings)))
        _Reader(engine, settings, sensor)
        engine.estimator.watchdog.watch(sensor.topic, nanoseconds(settings.timeout))


def _label(settings: LandmarkInput) -> str:
    """Tags are counted apart from the rest of TF, whose traffic would hide a silent detector."""
    return f"{settings.frame_prefix}* on {settings.topic}" if settings.frame_prefix else settings.topic


def _sensor(engine: EstimatorEngine, settings: LandmarkInput) -> LandmarkSensor:
    assert engine.landmarks is not None
    if engine.settings.team.topic:
        return Witness(settings, engine.landmarks, frozenset(engine.settings.team.ids))
    return LandmarkSensor(settings, engine.landmarks)


class _Reader:
    def __init__(self, engine: EstimatorEngine, settings: LandmarkInput, sensor: LandmarkSensor) -> None:
        self._engine, self._settings, self._sensor = engine, settings, sensor
        self._has_heights = engine.landmarks is not None and engine.landmarks.has_heights
        types = (wire.TF,) if settings.frame_prefix else (wire.POINT_CLOUD, wire.MARKER_ARRAY)
        engine.subscribe(Topic(settings.topic, types, reliable=False, required=True), self._read)

    def _read(self, message: Any, now: int) -> None:
        if hasattr(message, "fields"):
            self._read_cloud(message, now)
            return
        points = list(_markers(message) if hasattr(message, "markers") else _tags(message, self._settings))
        if points and self._settings.frame_prefix:
            self._engine.monitor.received(self._sensor.topic, now)
        _check_count(len(points))
        for (stamp, frame), group in groupby(
            points, lambda point: (wire.stamp_of(point[0]), point[0].frame_id)
        ):
            stamp = self._engine.listener.checked(stamp or now, now, frame)
            mount = self._engine.listener.locate(frame, self._engine.frames.base, stamp)
            self._send(stamp, [self._at_point(number, (at.x, at.y, at.z), mount) for _, number, at in group])

    def _read_cloud(self, cloud: Any, now: int) -> None:
        count = cloud.width * cloud.height
        _check_count(count)
        if not count:
            return
        stamp = self._engine.listener.stamp(cloud.header, now)
        mount = self._engine.listener.locate(cloud.header.frame_id, self._engine.frames.base, stamp)
        columns, absent = read_columns(cloud, _FIELDS), [None] * count
        ids = columns.get("id", absent)
        if "x" in columns and "y" in columns:
            points = zip(columns["x"], columns["y"], columns.get("z", [0.0] * count), strict=True)
            seen = [self._at_point(number, point, mount) for number, point in zip(ids, points, strict=True)]
        elif "range" in columns or "bearing" in columns:
            rows = zip(ids, columns.get("range", absent), columns.get("bearing", absent), strict=True)
            seen = [self._in_direction(*row, mount) for row in rows]
        else:
            names = ", ".join(field.name for field in cloud.fields)
            raise UnusableMessage(
                "wrong fields", f"its fields are {names}; it needs x and y, range or bearing."
            )
        self._send(stamp, seen)

    def _at_point(self, number: float | None, point: Triple, mount: Transform) -> Sighting:
        x, y, z = _turned(point, mount)
        distance = math.hypot(x, y, z if self._has_heights else 0.0)
        return Sighting(self._id(number), distance, math.atan2(y, x), mount.translation)

    def _in_direction(
        self, number: float | None, distance: float | None, bearing: float | None, mount: Transform
    ) -> Sighting:
        if bearing is not None and math.isfinite(bearing):
            if distance is not None and self._settings.range_is_depth:
                distance /= math.cos(bearing)
            x, y, _ = _turned((math.cos(bearing), math.sin(bearing), 0.0), mount)
            bearing = math.atan2(y, x)
        return Sighting(self._id(number), distance, bearing, mount.translation)

    def _id(self, number: float | None) -> int | None:
        return (
            int(number) if self._settings.use_ids and number is not None and math.isfinite(number) else None
        )

    def _send(self, stamp: int, seen: list[Sighting]) -> None:
        if usable := [sighting for sighting in seen if self._is_usable(sighting)]:
            self._engine.estimator.add(self._sensor, Sightings(stamp, usable))

    def _is_usable(self, sighting: Sighting) -> bool:
        monitor, topic = self._engine.monitor, self._sensor.topic
        if not math.isfinite((sighting.range or 0.0) + (sighting.bearing or 0.0)):
            monitor.dropped(topic, "not finite", "a sighting is not a finite number, and was left out.")
        elif sighting.range is not None and not 0.0 < sighting.range <= self._settings.max_range:
            monitor.rejected(topic, "out of range")
        else:
            return True
        return False


def _turned(vector: Triple, mount: Transform) -> Triple:
    """Along the robot's axes, so that optical and upside-down frames need no further thought."""
    if mount.rotation[3] == 1.0:
        return vector
    return Transform(rotation=mount.rotation).apply(vector)


def _markers(message: Any) -> Iterator[tuple[Any, int, Any]]:
    return ((m.header, m.id, m.pose.position) for m in message.markers if m.action == _ADD_MARKER)


def _tags(message: Any, settings: LandmarkInput) -> Iterator[tuple[Any, int, Any]]:
    for edge in message.transforms:
        before, _, number = edge.child_frame_id.lstrip("/").partition(settings.frame_prefix)
        if not before and number.isdecimal() and len(number) < 19:
            yield edge.header, int(number), edge.transform.translation


def _check_count(count: int) -> None:
    if count > MAX_SIGHTINGS:
        raise UnusableMessage(
            "too large",
            f"a message holds {count} points, over the limit of {MAX_SIGHTINGS}; send one a landmark.",
        )
