"""The beam model: each range is compared with that of a ray cast through the map.

A ray leaps ahead by each cell's distance from the walls. All the poses' rays for one beam advance side by
side, since one ray alone would wait for memory at each leap. Lengths are in cells.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.models.laser.field import FAR, DistanceField, cell_of, clearance, frame_on, level_at
from estimator_nodes.models.laser.likelihood import LEAST_LIKELIHOOD, BeamNoise, Table
from estimator_nodes.models.laser.scan import Scan

_BLOCK = 512  # poses whose work fits the fastest cache
_REACH = 6.0  # times sigma_hit, beyond which it no longer matters where exactly the wall is
_BINS = 60  # of a beam's scores, on each side of its range

_Bundle = tuple[tuple[float, float, float, float], float, float]


class _Rays(NamedTuple):
    columns: Table
    rows: Table
    dx: Table
    dy: Table
    lengths: Table


@kernel
def beam_log_likelihood(poses: Array, field: DistanceField, scan: Scan, noise: BeamNoise) -> Array:
    totals, ends = np.zeros(len(poses)), np.concatenate((scan.hits, scan.misses))
    ranges = np.hypot(ends[:, 0] - scan.origin[0], ends[:, 1] - scan.origin[1])
    scores = _scores(ranges, len(scan.hits), scan.max_range, noise)
    leaps = np.array(
        [max(clearance(field, level), 0.5) if level else 0.0 for level in range(FAR + 1)], np.float32
    )
    reach, longest = _REACH * noise.sigma_hit, scan.max_range / field.resolution
    far_off_the_map = 4.0 * sum(field.levels.shape)
    for first in range(0, len(poses), _BLOCK):
        frames = _sensor_frames(poses[first : first + _BLOCK], field, scan.origin)
        block, bundle = totals[first : first + _BLOCK], _bundle_of(frames)
        for beam, measured in enumerate(ranges):
            way = (ends[beam] - np.array(scan.origin)) * (field.resolution / max(measured, 1e-9))
            limit = min((measured + reach) / field.resolution, longest, far_off_the_map)
            rays = _rays_along(way, frames, _clear_for_all(field, bundle, way, limit))
            _cast(field, leaps, rays, limit)
            for i in range(len(block)):
                beyond = min(rays.lengths[i], longest) * field.resolution - measured
                block[i] += scores[beam, int((min(max(beyond / reach, -1.0), 1.0) + 1) * _BINS + 0.5)]
    return totals


@kernel
def _scores(ranges: Array, hits: int, max_range: float, noise: BeamNoise) -> Array:
    """For each beam, its log likelihood by how far beyond its range the wall is."""
    beyond = np.linspace(-_REACH, _REACH, 2 * _BINS + 1)
    wall, scores = noise.z_hit * np.exp(-0.5 * beyond**2), np.empty((len(ranges), len(beyond)))
    for beam, measured in enumerate(ranges):
        stray = (noise.z_rand / max_range if beam < hits else noise.z_max) + LEAST_LIKELIHOOD
        short = noise.z_short * noise.lambda_short * math.exp(-noise.lambda_short * measured)
        for i in range(len(beyond)):
            scores[beam, i] = math.log(wall[i] + stray + (short if i > _BINS else 0.0))
    return scores


@kernel
def _sensor_frames(poses: Array, field: DistanceField, origin: tuple[float, float]) -> Table:
    """As `frame_on`, with a column for each pose, and moved to the sensor."""
    frames = np.empty((4, len(poses)), np.float32)
    for i in range(len(poses)):
        frame = frame_on(field, poses[i])
        frames[0, i], frames[1, i] = cell_of(frame, origin[0], origin[1])
        frames[2, i], frames[3, i] = frame[2:]
    return frames


@kernel
def _bundle_of(frames: Table) -> _Bundle:
    """The mean frame, and how far any other is from it: in place, and for each metre ahead."""
    column, row, cos, sin = frames[0].mean(), frames[1].mean(), frames[2].mean(), frames[3].mean()
    width = np.sqrt(((frames[0] - column) ** 2 + (frames[1] - row) ** 2).max())
    spread = np.sqrt(((frames[2] - cos) ** 2 + (frames[3] - sin) ** 2).max())
    return (float(column), float(row), float(cos), float(sin)), float(width), float(spread)


@kernel
def _cast(field: DistanceField, leaps: Table, rays: _Rays, limit: float) -> None:
    """Lengthen each ray to the first wall, or to infinity if there is none within the limit."""
    (height, width), levels, lengths = field.levels.shape, field.levels.ravel(), rays.lengths
    count, end = len(lengths), np.float32(limit)
    cells, ahead, going = np.empty(count, np.uint32), np.empty(count, np.float32), count
    while 5 * going > count:  # all together, in vector instructions
        for i in range(count):
            cells[i] = _tip(rays, i, height, width)
        for i in range(count):
            ahead[i] = leaps[levels[cells[i]]]
        going = 0
        for i in range(count):
            lengths[i] += ahead[i]
            going += (ahead[i] > 0) & (lengths[i] < end)
    for i in range(count):  # and then the stragglers, one by one
        while ahead[i] > 0 and lengths[i] < end:
            ahead[i] = leaps[levels[_tip(rays, i, height, width)]]
            lengths[i] += ahead[i]
        lengths[i] = lengths[i] if lengths[i] < end else np.inf


@kernel
def _rays_along(way: Array, frames: Table, length: float) -> _Rays:
    """`way` is one cell along the beam, in the robot's frame."""
    x, y = np.float32(way[0]), np.float32(way[1])
    dx, dy = x * frames[2] - y * frames[3], x * frames[3] + y * frames[2]
    return _Rays(frames[0], frames[1], dx, dy, np.full(len(dx), length, np.float32))


@kernel
def _tip(rays: _Rays, i: int, height: int, width: int) -> np.uint32:
    """The flat index of the cell that a ray has reached. Off the map, that is one of the border."""
    zero, last_row, last_column = np.float32(0), np.float32(height - 1), np.float32(width - 1)
    column, row = rays.columns[i] + rays.lengths[i] * rays.dx[i], rays.rows[i] + rays.lengths[i] * rays.dy[i]
    column, row = column if column > zero else zero, row if row > zero else zero  # as for NaN
    column, row = column if column < last_column else last_column, row if row < last_row else last_row
    return np.uint32(np.int32(row) * np.int32(width) + np.int32(column))


@kernel
def _clear_for_all(field: DistanceField, bundle: _Bundle, way: Array, limit: float) -> float:
    """How far the cone that holds all the rays gets before it comes near a wall."""
    frame, width, spread = bundle
    length, widening = 0.0, spread * field.resolution
    while length < limit:
        level = level_at(field.levels, *cell_of(frame, length * way[0], length * way[1]))
        leap = clearance(field, level) - width - length * widening
        if not leap > 0.5:
            break
        length += leap
    return length
