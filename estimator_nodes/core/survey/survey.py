"""A recording's sensors and its TF tree, gathered in one pass."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from estimator_nodes.core.messages import wire
from estimator_nodes.core.messages.tf import TransformTree
from estimator_nodes.core.survey.cross_check import CrossCheck
from estimator_nodes.core.survey.series import TICK, Resampler, Series
from estimator_nodes.core.survey.streams import Columns, Stream
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.models.transform import Transform

STATIC, MOVING = "static", "moving"
BASE_FRAMES = ("base_link", "base_footprint")
_SIGHTING_FIELDS = {"id", "range", "bearing"}
_LASTING = (wire.GRID, wire.POSE)  # sent once or now and then, so neither rate nor delay means much
_LONGEST = 2e4  # seconds over which sensors are compared
_DERIVED = ("filtered", "truth", "gps")

Measure = Callable[["Survey"], Iterable[Series]]


class Survey:
    def __init__(
        self, readers: Mapping[str, Callable[[Any], Columns]], measures: Sequence[Measure] = ()
    ) -> None:
        """`readers` has the types that an estimator can use."""
        self.topics: dict[str, Stream] = {}
        self.edges: dict[tuple[str, str, str], Stream] = {}  # by parent, child, and STATIC or MOVING
        self.transforms = TransformTree()
        self.restamped: Collection[str] = ()  # the topics that the user has dated by their arrival
        self._readers, self._measures = readers, measures

    @cached_property
    def cross_check(self) -> CrossCheck:
        """Of the topics that there are when it is first asked for. Several robots have nothing in common."""
        if self.robots or not self.sensors:
            return CrossCheck([])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # NaN stands for what is not known
            return CrossCheck([series for measure in self._measures for series in measure(self)])

    def resampler(self, stream: Stream) -> Resampler:
        first = min(each.arrivals[0] for each in self.sensors)
        span = max(each.arrivals[-1] for each in self.sensors) - first
        return Resampler(first + np.arange(0, min(span, _LONGEST) + 2 * TICK, TICK), stream)

    def mount(self, now: int, parent: str, child: str, pose: Transform) -> None:
        """Put a static edge in the place of whatever the recording says."""
        self.edges = {key: edge for key, edge in self.edges.items() if edge.frame != child.lstrip("/")}
        self._add_edge(now, now, parent, child, pose, STATIC)

    def keep_only(self, topics: Collection[str]) -> None:
        """The others still serve to judge these."""
        _ = self.cross_check
        self.topics = {name: stream for name, stream in self.topics.items() if name in topics}

    @property
    def robots(self) -> list[str]:
        """The namespaces of a bag of several robots: each has the same motion topic, and other sensors."""
        owners: defaultdict[str, list[str]] = defaultdict(list)
        for stream in self.of_type(wire.ODOMETRY, wire.TWIST_STAMPED, wire.TWIST):
            namespace, _, topic = stream.name.lstrip("/").partition("/")
            if sum(name.startswith(f"/{namespace}/") for name in self.topics) > 1:
                owners[topic].append(namespace)
        return sorted({namespace for each in owners.values() if len(each) > 1 for namespace in each})

    def keep_robot(self, namespace: str) -> None:
        """Leave out its teammates' topics and frames. What all share, such as a map, stays."""
        robots, own = self.robots, namespace.strip("/").partition("/")[0]
        if robots and own not in robots:
            raise InputError(f"--namespace {namespace} is not in the bag, which holds {', '.join(robots)}.")
        others = tuple(f"{each}/" for each in robots if each != own)
        self.topics = {name: each for name, each in self.topics.items() if not name[1:].startswith(others)}
        self.edges = {key: edge for key, edge in self.edges.items() if not edge.frame.startswith(others)}

    def of_type(self, *types: str) -> list[Stream]:
        """Those with the most messages first."""
        streams = [stream for stream in self.topics.values() if stream.type in types and stream.count]
        return sorted(streams, key=lambda stream: (types.index(stream.type), -stream.count))

    @property
    def sightings(self) -> list[Stream]:
        """Point clouds of a few known things, as against those of all that is around."""
        clouds = self.of_type(wire.POINT_CLOUD)
        return [cloud for cloud in clouds if _SIGHTING_FIELDS & set(cloud.fields) and len(cloud.fields) <= 5]

    @property
    def dense_clouds(self) -> list[Stream]:
        clouds, sparse = self.of_type(wire.POINT_CLOUD), {cloud.name for cloud in self.sightings}
        return [cloud for cloud in clouds if cloud.name not in sparse and set("xyz") <= set(cloud.fields)]

    @property
    def odometries(self) -> list[Stream]:
        """The wheels' first: another filter's output or a simulator's truth is no sensor."""
        return sorted(self.of_type(wire.ODOMETRY), key=is_derived)

    @property
    def sensors(self) -> list[Stream]:
        """Whatever should come steadily and on time."""
        kinds = [
            kind for kind in self._readers if kind not in (*_LASTING, wire.POINT_CLOUD, wire.MARKER_ARRAY)
        ]
        return [*self.of_type(*kinds), *self.sightings, *self.dense_clouds]

    @property
    def odom_frame(self) -> str:
        if self.odometries:
            return self.odometries[0].parent
        moving = [
            parent for parent, child, kind in self.edges if kind == MOVING and child.endswith(BASE_FRAMES)
        ]
        return next(iter(moving), "")

    def moving_edges(self) -> Iterator[Stream]:
        return (edge for (_, _, kind), edge in self.edges.items() if kind == MOVING)

    def odometry_of(self, sensor: Stream) -> Stream | None:
        """In a bag of several robots, the one whose name starts most like the sensor's."""
        namespace = sensor.name.rpartition("/")[0] + "/"
        own = [each for each in self.odometries if each.name.startswith(namespace)]
        return next(iter(own or self.odometries), None)

    def base_of(self, sensor: Stream | None = None) -> str:
        """The frame of the robot that carries the sensor."""
        odometry = self.odometry_of(sensor) if sensor else next(iter(self.odometries), None)
        if odometry and odometry.frame:
            return odometry.frame
        frames = [frame for edge in self.edges.values() for frame in (edge.parent, edge.frame)]
        frames += [stream.frame for stream in self.sensors]
        bases = [frame for frame in frames if frame.endswith(BASE_FRAMES)]
        linked = [base for base in bases if sensor and self.transforms.lookup(base, sensor.frame)]
        return next(iter(linked or bases), "base_link")

    def mount_of(self, sensor: Stream) -> Transform | None:
        base = self.base_of(sensor)
        return self.transforms.lookup(base, sensor.frame or base)

    def add(self, now: int, topic: str, message_type: str, data: bytes) -> None:
        if (stream := self.topics.get(topic)) is None:
            stream = self.topics[topic] = Stream(topic, message_type)
        if message_type != stream.type:
            return
        try:
            message = wire.decode(data, message_type)
            if message_type == wire.TF:
                self._add_transforms(now, message, STATIC if topic.endswith("tf_static") else MOVING)
            else:
                _add_reading(stream, now, message, self._readers[message_type])
        except UnusableMessage:
            stream.malformed += 1

    def _add_transforms(self, now: int, message: Any, kind: str) -> None:
        for each in message.transforms:
            frames = each.header.frame_id, each.child_frame_id
            self._add_edge(now, wire.stamp_of(each.header), *frames, wire.transform_of(each.transform), kind)

    def _add_edge(self, now: int, stamp: int, parent: str, child: str, pose: Transform, kind: str) -> None:
        parent, child = parent.lstrip("/"), child.lstrip("/")
        if (edge := self.edges.get((parent, child, kind))) is None:
            edge = self.edges[parent, child, kind] = Stream(f"TF {parent} -> {child}", wire.TF, child, parent)
        edge.add(now, stamp, {"pose": (*pose.translation, *pose.rotation)})
        with suppress(UnusableMessage):  # a loop, which the checks find among the edges
            self.transforms.add(parent, child, stamp, pose, static=kind == STATIC)


def is_derived(odometry: Stream) -> bool:
    return any(word in odometry.name for word in _DERIVED)


def _add_reading(stream: Stream, now: int, message: Any, read: Callable[[Any], Columns]) -> None:
    header = getattr(message, "header", None)
    with np.errstate(all="ignore"):
        stream.add(now, wire.stamp_of(header) if header else None, read(message))
    if header and not stream.frame:
        stream.frame = header.frame_id.lstrip("/")
    if stream.type == wire.ODOMETRY:
        stream.parent, stream.frame = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
    elif stream.type == wire.POINT_CLOUD and message.fields:
        stream.fields = tuple(field.name for field in message.fields)
