"""Landmark sightings, as PointCloud2, as MarkerArray, or as frames on TF."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.start import search_among
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.inputs.advice import advise
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.engine import Topic
from estimator_nodes.core.messages.point_cloud import read_columns
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.files.inputs import user_path
from estimator_nodes.files.landmarks import read_landmarks
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.sighted import Sighting, Sightings
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.landmarks.parameters import LandmarkInput, LandmarkSettings
from estimator_nodes.sensors.landmarks.update import LandmarkSensor

MAX_SIGHTINGS = 1000  # in one message
_FIELDS = ("x", "y", "z", "range", "bearing", "id")
_ADD_MARKER = 0


class _Point(NamedTuple):
    stamp: int
    frame: str
    id: int
    position: Triple


def connect(engine: EstimatorEngine) -> None:
    settings = engine.settings_of(LandmarkSettings)
    if not settings.landmarks_file:
        if settings.landmarks:
            raise InputError(
                "landmarks0 needs to know where the landmarks are; set landmarks_file (--landmarks)."
            )
        return
    engine.landmarks = known = read_landmarks(user_path(settings.landmarks_file))
    for source in settings.landmarks:
        sensor = LandmarkSensor(replace(source, topic=_label(source)), known, engine.sighting_filters)
        _SightingReader(engine, source, sensor)
        engine.estimator.watchdog.watch(sensor.topic, nanoseconds(source.timeout))
    if settings.landmarks:
        engine.searches.append(partial(search_among, known.positions[:, :2]))
    else:
        advise(engine, "landmarks_file has no effect until landmarks0 names the topic of the sightings")


def _label(settings: LandmarkInput) -> str:
    """Tags are counted apart from the rest of TF, whose traffic would hide a silent detector."""
    return f"{settings.frame_prefix}* on {settings.topic}" if settings.frame_prefix else settings.topic


class _SightingReader:
    def __init__(self, engine: EstimatorEngine, settings: LandmarkInput, sensor: LandmarkSensor) -> None:
        self._engine, self._settings, self._sensor = engine, settings, sensor
        self._has_heights = engine.landmarks is not None and engine.landmarks.has_heights
        types = (wire.TF,) if settings.frame_prefix else (wire.POINT_CLOUD, wire.MARKER_ARRAY)
        topic = Topic(settings.topic, types, reliable=False, required=True)
        engine.subscribe(topic, self._read_tags if settings.frame_prefix else self._read, decode.directly)

    def _read(self, message: Any, now: int) -> None:
        if isinstance(message, decode.PointCloud):
            self._read_cloud(message, now)
        else:
            self._read_points(list(_markers(message)), now)

    def _read_tags(self, edges: list[decode.Edge], now: int) -> None:
        if points := list(_tags(edges, self._settings.frame_prefix)):
            self._engine.monitor.received(self._sensor.topic, now)
            self._read_points(points, now)

    def _read_points(self, points: list[_Point], now: int) -> None:
        _check_count(len(points))
        for (stamp, frame), group in groupby(points, lambda point: (point.stamp, point.frame)):
            stamp = self._engine.listener.checked(stamp or now, now, frame)
            mount = self._engine.listener.locate(frame, self._engine.frames.base, stamp)
            ids, positions = zip(*((point.id, point.position) for point in group), strict=True)
            self._send(stamp, self._at_points(self._usable_ids(ids), positions, mount))

    def _read_cloud(self, cloud: decode.PointCloud, now: int) -> None:
        count = math.prod(cloud.shape)
        _check_count(count)
        if not count:
            return
        stamp = self._engine.listener.checked(cloud.stamp, now, cloud.frame)
        mount = self._engine.listener.locate(cloud.frame, self._engine.frames.base, stamp)
        columns, absent = read_columns(cloud, _FIELDS), [None] * count
        ids = self._usable_ids(columns.get("id", absent))
        if "x" in columns and "y" in columns:
            points = zip(columns["x"], columns["y"], columns.get("z", [0.0] * count), strict=True)
            seen = self._at_points(ids, points, mount)
        elif "range" in columns or "bearing" in columns:
            rows = zip(ids, columns.get("range", absent), columns.get("bearing", absent), strict=True)
            seen = [self._in_direction(*row, mount) for row in rows]
        else:
            names = ", ".join(name for name, _, _ in cloud.fields)
            raise UnusableMessage(
                "wrong fields", f"its fields are {names}; it needs x and y, range or bearing."
            )
        self._send(stamp, seen)

    def _at_points(self, ids: list[int | None], points: Iterable[Triple], mount: Transform) -> list[Sighting]:
        origin, has_heights = mount.translation, self._has_heights
        return [
            Sighting(number, math.hypot(x, y, z if has_heights else 0.0), math.atan2(y, x), origin)
            for number, (x, y, z) in zip(ids, _turned(points, mount), strict=True)
        ]

    def _in_direction(
        self, number: int | None, distance: float | None, bearing: float | None, mount: Transform
    ) -> Sighting:
        if bearing is not None and math.isfinite(bearing):
            if distance is not None and self._settings.range_is_depth:
                distance /= math.cos(bearing)
            ((x, y, _),) = _turned([(math.cos(bearing), math.sin(bearing), 0.0)], mount)
            bearing = math.atan2(y, x)
        return Sighting(number, distance, bearing, mount.translation)

    def _usable_ids(self, numbers: Sequence[float | None]) -> list[int | None]:
        if not self._settings.use_ids:
            return [None] * len(numbers)
        return [int(number) if number is not None and math.isfinite(number) else None for number in numbers]

    def _send(self, stamp: int, seen: list[Sighting]) -> None:
        monitor, topic, usable = self._engine.monitor, self._sensor.topic, []
        for sighting in seen:
            distance, bearing = sighting.range, sighting.bearing
            if not math.isfinite((distance or 0.0) + (bearing or 0.0)):
                monitor.dropped(topic, "not finite", "a sighting is not a finite number, and was left out.")
            elif distance is not None and not 0.0 < distance <= self._settings.max_range:
                monitor.rejected(topic, "out of range")
            else:
                usable.append(sighting)
        if usable:
            self._engine.estimator.add(self._sensor, Sightings(stamp, usable))


def _turned(vectors: Iterable[Triple], mount: Transform) -> Iterable[Triple]:
    """Along the robot's axes, so that optical and upside-down frames need no further thought."""
    return vectors if mount.rotation[3] == 1.0 else map(Transform(rotation=mount.rotation).apply, vectors)


def _markers(message: Any) -> Iterator[_Point]:
    for marker in message.markers:
        header, at = marker.header, marker.pose.position
        if marker.action == _ADD_MARKER:
            yield _Point(wire.stamp_of(header), header.frame_id, marker.id, (at.x, at.y, at.z))


def _tags(edges: list[decode.Edge], prefix: str) -> Iterator[_Point]:
    for edge in edges:
        before, _, number = edge.child.lstrip("/").partition(prefix)
        if not before and number.isdecimal() and len(number) < 19:
            x, y, z, *_turn = edge.pose
            yield _Point(edge.stamp, edge.parent, int(number), (x, y, z))


def _check_count(count: int) -> None:
    if count > MAX_SIGHTINGS:
        raise UnusableMessage(
            "too large",
            f"a message holds {count} points, over the limit of {MAX_SIGHTINGS}; send one a landmark.",
        )
