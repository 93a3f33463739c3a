"""`cloudN` and `scanN` in; and out, each sweep where it was matched."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from estimator_nodes.clock import nanoseconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.core.estimation.start import search_among
from estimator_nodes.core.estimator_engine import EstimatorEngine
from estimator_nodes.core.messages import decode, wire
from estimator_nodes.core.messages.engine import Outgoing, Topic
from estimator_nodes.core.messages.point_cloud import LONGEST_SWEEP, timed_points_of
from estimator_nodes.errors import UnusableMessage
from estimator_nodes.filters.compiled import Array, as_vector
from estimator_nodes.models.cloud.cells import Rows
from estimator_nodes.models.cloud.surfaces import placed
from estimator_nodes.models.cloud.sweep import on_robot
from estimator_nodes.models.poses import triple
from estimator_nodes.models.transform import Vector
from estimator_nodes.sensors.sweeps.maps import SurfaceSource, encoded
from estimator_nodes.sensors.sweeps.parameters import LidarInput, SweepSettings
from estimator_nodes.sensors.sweeps.update import MARKS, SweepMark, SweepReading, SweepSensor

_MATCHED = Topic("matched_sweep", (wire.POINT_CLOUD,), depth=1)
_FEWEST_POINTS, _ARMS_LENGTH = 20, 1.0  # m; a cloth that rides on the lidar would say that the robot stands


def connect(engine: EstimatorEngine) -> None:
    settings = engine.settings_of(SweepSettings)
    if not (lidars := settings.inputs(LidarInput)):
        return
    maps = SurfaceSource(engine) if settings.surfaces.lidar_map_topic else None
    if maps:
        engine.searches.append(partial(search_among, maps.search.tiles if maps.search else np.zeros((1, 2))))
    engine.advertise(_MATCHED)
    for lidar in lidars:
        _SweepReader(engine, lidar, maps if maps and maps.is_flat == lidar.is_flat else None)


class _SweepReader:
    def __init__(self, engine: EstimatorEngine, source: LidarInput, maps: SurfaceSource | None) -> None:
        self._engine, self._source, self._maps = engine, source, maps
        self._lidar = SweepSensor(source, engine.settings_of(SweepSettings), engine.estimator.state.dynamics)
        self._shown = -1
        types = (wire.SCAN if source.is_flat else wire.POINT_CLOUD,)
        topic = Topic(source.topic, types, False, depth=source.queue_size, required=True, urgent=True)
        engine.subscribe(topic, self._read, decode.directly)
        timeout = nanoseconds(source.timeout) if source.timeout else None
        engine.estimator.watchdog.watch(source.topic, timeout, measures_motion=True)
        engine.each_cycle.append(self._show)

    def _read(self, message: decode.Ranges | decode.PointCloud, now: int) -> None:
        engine, source, maps = self._engine, self._source, self._maps
        stamp = engine.listener.checked(message.stamp, now, message.frame)
        mount = engine.listener.locate(message.frame, engine.frames.base, stamp)
        is_scan = isinstance(message, decode.Ranges)
        points, times = _beams_of(message) if isinstance(message, decode.Ranges) else timed_points_of(message)
        frame = np.column_stack([mount.matrix, mount.translation]) * [[1.0], [1.0], [not is_scan]]
        kept = on_robot(
            points, np.empty(0) if times is None else times, frame, source.min_range, source.max_range
        )
        offsets = kept[:, :3] - frame[:, 3].astype(np.float32)
        if (
            count := np.count_nonzero(np.einsum("ij,ij->i", offsets, offsets) > _ARMS_LENGTH**2)
        ) < _FEWEST_POINTS:
            nearest = max(source.min_range, _ARMS_LENGTH)
            raise UnusableMessage(
                "covered",
                f"a sweep has {count} of {points.shape[1]} points between {nearest:g} and "
                f"{source.max_range:g} m; uncover it, or check {source.name}_min_range and _max_range.",
            )
        self._add(stamp, kept, triple(frame[:, 3]))
        if maps and not maps.search and engine.monitor.inputs[source.topic].received > _FEWEST_POINTS:
            fix = "publish one as a latched topic, or set map_file (--map)"
            engine.monitor.warn("no map", f"No map has come on {maps.topic.name}; {fix}.")

    def _add(self, stamp: int, points: Rows, origin: Vector) -> None:
        """A sweep counts as taken at its end, when a gyro has told how the robot turned during it.

        With no gyro it counts as taken in its middle, where an error in the turn rate does least harm.
        """
        estimator, has_gyro = self._engine.estimator, self._engine.settings.robot.has_gyro
        first, last = float(points[:, 3].min()), float(points[:, 3].max())
        points[:, 3] -= (taken := last if has_gyro else (first + last) / 2)
        for instant in np.linspace(first, last, MARKS, endpoint=False) if has_gyro and first < last else ():
            estimator.add(self._lidar.turning, SweepMark(stamp + nanoseconds(instant)))
        if (
            len(self._engine.settings.robot.inputs) == 1
        ):  # or a prediction would get ahead of a sweep that is late
            estimator.odometry_until = stamp + nanoseconds(taken)
        search = self._maps.search if self._maps else None
        estimator.add(
            self._lidar,
            SweepReading(stamp + nanoseconds(taken), points, (first - taken, last - taken), origin, search),
        )

    def _show(self, estimate: Estimate | None, now: int) -> Iterator[Outgoing]:
        shown = self._lidar.shown.get(self._engine.estimator.state)
        if shown and shown.stamp != self._shown:
            self._shown, world = shown.stamp, self._engine.frames.world
            yield Outgoing(
                _MATCHED.name, lambda: encoded(shown.stamp, world, placed(shown.points, shown.pose))
            )


def _beams_of(scan: decode.Ranges) -> tuple[Rows, Array | None]:
    """As `timed_points_of`. Beams that met nothing become NaN."""
    beams = np.arange(len(scan.ranges))
    with np.errstate(all="ignore"):
        is_hit = (scan.ranges > scan.range_min) & ~(scan.ranges >= (scan.range_max or math.inf))
        ends = np.where(is_hit, scan.ranges, np.nan) * np.exp(
            1j * (scan.angle_min + scan.angle_increment * beams)
        )
        points = np.array([ends.real, ends.imag, 0 * beams], np.float32)
    is_timed = 0 < abs(len(beams) * float(scan.time_increment)) <= LONGEST_SWEEP
    return points, as_vector(beams * float(scan.time_increment)) if is_timed else None
