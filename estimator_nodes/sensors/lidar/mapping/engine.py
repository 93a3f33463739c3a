"""The engine of `mapping_node` and of `estimator map`."""

from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimator_nodes.clock import SECOND, nanoseconds
from estimator_nodes.core.estimation.health import Watchdog
from estimator_nodes.core.estimation.monitor import Monitor
from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.core.messages.engine import Cycle, Engine, Outgoing, Service, Topic
from estimator_nodes.core.messages.listener import Listener
from estimator_nodes.errors import InputError
from estimator_nodes.files import limits
from estimator_nodes.files.inputs import refuse_if_input, sparing_inputs, user_path
from estimator_nodes.files.maps import image_path, read_map, write_map
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.laser.changes import changes_of, refreshed
from estimator_nodes.models.laser.mapping import GrowingMap, InverseModel, MapTooLarge
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.sweep import BeamOrder, OrderFinder, Placed
from estimator_nodes.models.poses import between, travel_of
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.mapping.parameters import MappingSettings
from estimator_nodes.sensors.lidar.scans import TYPES, TimedScan, read_sweep

Poses = Callable[[int], Transform | None]
"""The robot's pose in the map at a stamp, if that is known."""

_PERIOD = SECOND // 10
_MOST_WAITING = 1000
_MOST_LIDARS = 16


class _Waiting(NamedTuple):
    topic: str
    frame: str
    stamp: int
    arrival: int
    sweep: TimedScan


class MappingEngine(Engine):
    def __init__(self, settings: MappingSettings, name: str, poses: Poses | None = None) -> None:
        """Without `poses`, they come from TF."""
        super().__init__(_PERIOD, Monitor())
        self.name, self.settings, self._given_poses = name, settings, poses
        self._path = _free_path(settings)
        self._may_overwrite = settings.overwrite
        model = InverseModel(settings.hit_probability, settings.pass_probability, settings.clear_range)
        self.old_map = self._read_old_map(settings.old_map_file) if settings.old_map_file else None
        self._finders: dict[str, OrderFinder] = {}  # by frame
        resolution = self.old_map.resolution if self.old_map else settings.resolution
        self.map = GrowingMap(resolution, model, limits.MAP_CELLS, limits.MAP_SIDE)
        self._frame, self._base = settings.map_frame.lstrip("/"), settings.base_link_frame.lstrip("/")
        self._listener = Listener(self, settings.max_clock_gap, restamped=settings.restamp_topics)
        self._watchdog = Watchdog(self.monitor, 0)
        self._waiting: deque[_Waiting] = deque(maxlen=_MOST_WAITING)
        self._has_changed, self._published_at = False, 0
        for topic in settings.topics:
            scans = Topic(topic, TYPES, reliable=False, required=True)
            self.subscribe(scans, partial(self._read, topic), decode.directly)
            self._watchdog.watch(topic)
        self.advertise(Topic(settings.map_topic, (wire.GRID,), latched=True, depth=1))
        self.services.append(Service("~/save_map", "std_srvs/srv/Trigger", self._answer))

    def tick(self, now: int) -> Cycle:
        self._follow_clock(now)
        while self._waiting and self._settle(self._waiting[0], now):
            self._waiting.popleft()
        if self._given_poses is None:  # a file may well hold a pose for few scans
            self._watchdog.check(now)
        is_due = abs(now - self._published_at) >= nanoseconds(self.settings.map_update_interval)
        if not (is_due and self._has_changed):
            return Cycle()
        self._has_changed, self._published_at = False, now
        return Cycle(messages=[Outgoing(self.settings.map_topic, partial(self._encode, now))])

    def grid(self) -> OccupancyGrid | None:
        return (
            refreshed(self.old_map, self.map) if self.old_map and not self.map.is_empty else self.map.grid()
        )

    def save(self) -> Path:
        grid = self.grid()
        if self._path is None:
            raise InputError("There is nowhere to save the map; set map_file, or run Nav2's map_saver_cli.")
        if grid is None:
            raise InputError(f"{self._path} was not written, since no scan has had a pose yet.")
        if self.old_map and (share := changes_of(self.old_map, self.map).share) > 1 / 2:
            raise InputError(
                f"{self._path} was not written: {share:.0%} of what the scans show differs from "
                f"{self.settings.old_map_file}, so the map or the robot's pose is the wrong one. "
                "If so much has really changed, cover more of what has not, or build a new map."
            )
        write_map(self._path, grid, self._may_overwrite)
        self._may_overwrite = True
        return self._path

    def close(self) -> None:
        if self._path is not None:
            self._answer(None, self.monitor.now)

    def _follow_clock(self, now: int) -> None:
        if self.has_jumped_back(now, starts_afresh=False, kept="the map is kept"):
            self._listener.tree.forget_dynamic()
            self._waiting.clear()
            self._watchdog.restart()

    def _answer(self, request: Any, now: int) -> dict[str, Any]:
        try:
            text = f"The map is saved as {self.save()}."
        except InputError as error:
            self.monitor.error("not saved", str(error))
            return {"success": False, "message": str(error)}
        self.monitor.inform("saved", text)
        return {"success": True, "message": text}

    def _read_old_map(self, name: str) -> OccupancyGrid:
        """A node spares it too, as a command does."""
        with sparing_inputs():
            grid = read_map(user_path(name), lambda text: self.monitor.warn(text, text))
            for file in (self._path, image_path(self._path)) if self._path else ():
                refuse_if_input(file)
        return grid

    def _read(self, topic: str, message: decode.Ranges | decode.PointCloud, now: int) -> None:
        stamp, frame = self._listener.checked(message.stamp, now, message.frame), message.frame
        mount, period = self._listener.locate(frame, self._base, stamp), self.monitor.inputs[topic].usual_gap
        sweep = read_sweep(message, mount, self.settings.limits, period / SECOND)
        self._waiting.append(_Waiting(topic, frame, stamp, now, sweep))

    def _settle(self, waiting: _Waiting, now: int) -> bool:
        """Use the scan or give up on it, unless its pose may yet come."""
        topic, frame, stamp, arrival, sweep = waiting
        poses = self._given_poses or partial(self._listener.tree.lookup, self._frame, self._base)
        is_overdue = now - arrival >= nanoseconds(self.settings.transform_timeout)
        order = self._finders[frame].order if frame in self._finders else sweep.claimed_order
        if straightened := self._straightened(waiting, poses):
            self._add(topic, *straightened)
        elif (self._given_poses or is_overdue or order is BeamOrder.AT_ONCE) and (pose := poses(stamp)):
            self._add(topic, sweep.scan, pose)
        elif self._given_poses:
            self.monitor.rejected(topic, "no pose")
        elif is_overdue:
            self.monitor.dropped(
                topic,
                "no pose",
                f"TF has no {self._frame} -> {self._base} at a scan's stamp; "
                "run a localizer, or set map_frame.",
            )
        else:
            return False
        return True

    def _straightened(self, waiting: _Waiting, poses: Poses) -> tuple[Scan, Transform] | None:
        """With each beam at its own time, if there are poses for both ends of the sweep."""
        _, frame, stamp, _, sweep = waiting
        start, end = (
            poses(stamp + nanoseconds(sweep.middle + side * sweep.duration / 2)) for side in (-1, 1)
        )
        if not (start and end):
            return None
        travel = np.array(travel_of(between(start.planar, end.planar)))
        finder = self._finders.pop(frame, None) or OrderFinder(sweep.claimed_order, sweep.is_timed)
        finder = finder.after(Placed(sweep.scan, start.planar, travel))
        self._finders = dict(list(self._finders.items())[-_MOST_LIDARS:]) | {frame: finder}
        pose = poses(sweep.stamp(stamp, finder.order)) or start.interpolate(end, 0.5)
        return finder.order.straightened(sweep.scan, travel), pose

    def _add(self, topic: str, scan: Scan, pose: Transform) -> None:
        try:
            self.map.add(scan, between(self.old_map.origin, pose.planar) if self.old_map else pose.planar)
        except MapTooLarge as error:
            self.monitor.dropped(topic, "too large", f"{error}; check the poses, or raise resolution.")
        else:
            self._has_changed = True
            self.monitor.used(topic)

    def _encode(self, now: int) -> bytes:
        grid = self.grid()
        assert grid is not None
        return encode.grid(now, self._frame, grid)


def _free_path(settings: MappingSettings) -> Path | None:
    """Checked at the start, not after an hour of driving."""
    if not settings.map_file:
        return None
    path = user_path(settings.map_file)
    for file in (path, image_path(path)):
        if file.exists() and not settings.overwrite:
            raise InputError(f"{file} already exists; choose another name, or allow it to be overwritten.")
    return path
