"""The services of Nav2's map server, for a robot that has none."""

import os
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimator_nodes.clock import SECOND
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages.engine import Service
from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import user_path
from estimator_nodes.files.map_description import read_description
from estimator_nodes.models.grid import OccupancyGrid
from estimator_nodes.models.transform import Transform

# LoadMap's results
_SUCCESS, _NO_SUCH_MAP, _BAD_IMAGE, _BAD_DESCRIPTION, _FAILURE = 0, 1, 2, 3, 255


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
