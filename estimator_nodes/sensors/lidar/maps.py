"""The occupancy map: from a file, from a topic, or through the services of Nav2's map server."""

import os
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Service, Topic
from estimator_nodes.core.messages.maps import grid_of
from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import user_path
from estimator_nodes.files.map_description import read_description
from estimator_nodes.files.maps import read_map
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.models.transform import Transform
from estimator_nodes.sensors.lidar.parameters import LidarSettings

# LoadMap's results
_SUCCESS, _NO_SUCH_MAP, _BAD_IMAGE, _BAD_DESCRIPTION, _FAILURE = 0, 1, 2, 3, 255


class MapSource:
    def __init__(self, engine: EstimatorEngine) -> None:
        self.map: SearchableMap | None = None
        self._engine, self._monitor = engine, engine.monitor
        self._topic = Topic(
            engine.settings_of(LidarSettings).laser.map_topic, (wire.GRID,), latched=True, depth=1
        )
        self._unpublished: OccupancyGrid | None = None
        settings = engine.settings_of(LidarSettings)
        if settings.map_file:
            self._load(user_path(settings.map_file))
        else:
            engine.subscribe(self._topic, self._read)
        if server_name := settings.laser.map_server_name:
            engine.services += MapServer(engine, self._load, self._unpublished).services(server_name)
        if settings.map_file or server_name:
            engine.advertise(self._topic)
            engine.each_cycle.append(self._publish)

    def _load(self, path: Path) -> OccupancyGrid:
        grid = self._unpublished = read_map(path, lambda text: self._monitor.warn(text, text))
        if self._takes_a_map(str(path)):
            self._use(grid, str(path))
        return grid

    def _publish(self, estimate: Estimate | None, now: int) -> Iterator[Outgoing]:
        """For costmaps and RViz, since no map server is running."""
        if grid := self._unpublished:
            self._unpublished = None
            yield Outgoing(self._topic.name, lambda: encode.grid(now, self._engine.frames.map, grid))

    def _read(self, message: Any, now: int) -> None:
        name, wanted = self._topic.name, self._engine.frames.world
        if not self._takes_a_map(name):
            self._monitor.rejected(name, "not the first")
            return
        grid = grid_of(message)
        if (frame := message.header.frame_id.lstrip("/")) != wanted:
            self._monitor.warn(
                "map frame",
                f"{name}: its frame is '{frame}', and is taken to be {wanted}; check global_frame_id.",
            )
        self._use(grid, name)
        self._monitor.used(name)

    def _takes_a_map(self, source: str) -> bool:
        if self.map and self._engine.settings_of(LidarSettings).laser.first_map_only:
            self._monitor.inform(
                "map ignored", f"{source}: a new map was ignored, since first_map_only is true."
            )
            return False
        return True

    def _use(self, grid: OccupancyGrid, source: str) -> None:
        kept = "; it replaces the last map, and the pose was kept" if self.map else ""
        self.map, self._engine.grid = SearchableMap(grid), grid
        self._monitor.inform_of_feat(
            "map",
            f"{source}: a map of {grid.width} x {grid.height} cells at {grid.resolution:.3g} m "
            f"was prepared{kept}.",
        )
        if not self.map.has_free_space:
            self._monitor.warn(
                "no free space", f"{source}: the map has no free space to search; check its thresholds."
            )


@dataclass
class MapServer:
    engine: EstimatorEngine
    load: Callable[[Path], OccupancyGrid]  # reads a map, and has it used and published
    grid: OccupancyGrid | None

    def services(self, name: str) -> list[Service]:
        return [
            Service(f"{name}/load_map", "nav2_msgs/srv/LoadMap", self._load_map, {"result": _FAILURE}),
            Service(f"{name}/map", "nav_msgs/srv/GetMap", self._get_map),
        ]

    def _load_map(self, request: Any, now: int) -> dict[str, Any]:
        path = user_path(request.map_url.removeprefix("file://"))
        try:
            self.grid = self.load(path)
        except InputError as error:
            self.engine.monitor.warn(f"load_map {path}", f"load_map: {error} The map is unchanged.")
            return {"result": _fault_of(path)}
        return self._get_map(request, now) | {"result": _SUCCESS}

    def _get_map(self, request: Any, now: int) -> dict[str, Any]:
        return {"map": _fields(self.grid, self.engine.frames.map, now)} if self.grid else {}


def _fault_of(path: Path) -> int:
    try:
        read_description(path, warn=lambda text: None)
    except InputError:
        return _BAD_DESCRIPTION if os.path.isfile(path) else _NO_SUCH_MAP  # noqa: PTH113 - never raises
    return _BAD_IMAGE


def _fields(grid: OccupancyGrid, frame: str, now: int) -> dict[str, Any]:
    stamp, origin = {"sec": now // SECOND, "nanosec": now % SECOND}, Transform.from_planar(*grid.origin)
    return {
        "header": {"stamp": stamp, "frame_id": frame},
        "info": {
            "map_load_time": stamp,
            "resolution": float(grid.resolution),
            "width": grid.width,
            "height": grid.height,
            "origin": {
                "position": dict(zip("xyz", map(float, origin.translation), strict=True)),
                "orientation": dict(zip("xyzw", map(float, origin.rotation), strict=True)),
            },
        },
        "data": array("b", grid.cells.tobytes()),
    }
