"""The map that sweeps are matched to: from a file, or from a topic."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import decode, encode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.messages.maps import grid_of
from estimator_nodes.core.messages.point_cloud import points_of
from estimator_nodes.errors import InputError, UnusableMessage
from estimator_nodes.files.clouds import is_cloud, read_cloud, usable
from estimator_nodes.files.inputs import user_path
from estimator_nodes.files.maps import read_map
from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.cloud.search import Search
from estimator_nodes.models.cloud.surfaces import Surfaces
from estimator_nodes.models.grid import OCCUPIED_FROM, OccupancyGrid
from estimator_nodes.sensors.sweeps.parameters import SweepSettings

_MOST_SHOWN = 500_000  # points


class SurfaceSource:
    def __init__(self, engine: EstimatorEngine) -> None:
        self.search: Search | None = None
        self._engine, settings = engine, engine.settings_of(SweepSettings)
        self._cell = settings.surfaces.cell_size or 0.0
        self.is_flat = not (is_cloud(settings.map_file) if settings.map_file else settings.clouds)
        kind = wire.GRID if self.is_flat else wire.POINT_CLOUD
        self.topic = Topic(settings.surfaces.lidar_map_topic, (kind,), latched=True, depth=1)
        self._unpublished: Callable[[int, str], bytes] | None = None
        if settings.map_file:
            self._load(settings.map_file)
            engine.advertise(self.topic)
            engine.each_cycle.append(self._publish)
        elif self.is_flat:
            engine.subscribe(self.topic, self._read)
        else:
            engine.subscribe(self.topic, self._read, decode.directly)

    def _load(self, name: str) -> None:
        engine, path = self._engine, user_path(name)
        if self.is_flat:
            grid = engine.grid = read_map(path, lambda text: engine.monitor.warn(text, text))
            if not len(points := _walls_of(grid)):
                raise InputError(f"{path} has no occupied cell; check its thresholds.")
            self._use(points, name)
            self._unpublished = lambda stamp, frame: encode.grid(stamp, frame, grid)
        else:
            self._use(read_cloud(path), name)
            self._unpublished = partial(encoded, points=engine.cloud)

    def _read(self, message: Any, now: int) -> None:
        engine = self._engine
        if self.is_flat:
            engine.grid, frame = grid_of(message), message.header.frame_id
            points = _walls_of(engine.grid)
        else:
            points, frame = usable(points_of(message, np.float64).T), message.frame
        if not len(points):
            raise UnusableMessage("empty", "a map shows nothing; fix its publisher.")
        if frame.lstrip("/") != engine.frames.world:
            problem = f"its frame is '{frame}', and is taken to be {engine.frames.world}; check map_frame"
            engine.monitor.warn("map frame", f"{self.topic.name}: {problem}.")
        self._use(points, self.topic.name)
        engine.monitor.used(self.topic.name)

    def _use(self, points: NDArray[Any], source: str) -> None:
        surfaces = Surfaces.of(points, self.is_flat, self._cell)
        self.search = Search(surfaces)
        if not self.is_flat:
            level = sum(len(each.points) > _MOST_SHOWN for each in surfaces.levels[:-1])
            self._engine.cloud = surfaces.points(level)
        area = f"{len(points)} points, in {len(self.search.tiles)} tiles to search"
        self._engine.monitor.inform_of_feat("map", f"{source}: a map of {area}, was prepared.")

    def _publish(self, estimate: Estimate | None, now: int) -> Iterator[Outgoing]:
        if message := self._unpublished:
            self._unpublished = None
            yield Outgoing(self.topic.name, partial(message, now, self._engine.frames.world))


def encoded(stamp: int, frame: str, points: Any) -> bytes:
    return encode.point_cloud(stamp, frame, dict(zip("xyz", points.T.astype(np.float32), strict=True)))


def _walls_of(grid: OccupancyGrid) -> Array:
    """Only the faces of thick walls."""
    from scipy import ndimage

    is_occupied = grid.cells >= OCCUPIED_FROM
    centres = grid.centres_of(np.argwhere(is_occupied & ~ndimage.binary_erosion(is_occupied))[:, ::-1])
    return np.column_stack([centres, np.zeros(len(centres))])
