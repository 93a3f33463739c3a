"""Aligning a sweep with surfaces: point to plane, with a robust loss, from coarse cells to fine.

A pose's errors are a shift, and a turn about the robot, both along the fixed axes, as in a filter's state.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters import linalg, rotation
from estimator_nodes.filters.compiled import Array, as_vector, kernel
from estimator_nodes.filters.rotation import Quaternion, Triple
from estimator_nodes.models.cloud.cells import Cells, find_planes, on_the_way, planes_at
from estimator_nodes.models.cloud.surfaces import ROUGH, Surfaces, placed
from estimator_nodes.models.cloud.sweep import Sweep, sample
from estimator_nodes.models.poses import triple
from estimator_nodes.models.transform import Transform

_MOST_POINTS = 2000  # on the finest cells, and half as many on each coarser level
_FEWEST_POINTS = 300
_NOISE, _LOSS_WIDTH, _CONVERGED = 0.1, 0.4, 0.02  # in cells
_MOST_ITERATIONS = 8
_INDEPENDENT = 50.0  # points of a sweep, since neighbours share their errors
_FALSE_GRIP = 0.005  # the share of the normals that noise alone turns along a tunnel
_CLEAR, _SOLID = 2.5, 0.3  # cells: from a surface to what lies behind it, and the thickest that is no foliage
_PIERCING = 3.0  # what a ray through a wall counts against a place, in points that fit nothing
_FLOOR = 0.05  # what a point on one counts for in a fit, since floors fit anywhere


class Match(NamedTuple):
    pose: Transform
    root: Array  # one row of six for each direction that the sweep shows; the information is rootᵀ root
    fit: float  # the share of the sweep's walls that lie on the surfaces

    @property
    def information(self) -> Array:
        return self.root.T @ self.root


def match(surfaces: Surfaces, sweep: Sweep, guess: Transform, reach: float = math.inf) -> Match:
    """The pose from which the sweep was seen. The guess may misplace its points by `reach`, up to 8 cells.

    In a direction that it does not show, as along a tunnel, the pose stays at the guess.
    """
    from scipy.linalg import eigh  # here, since SciPy costs 20 MB in a node that has no lidar

    levels = tuple(surfaces.levels)
    coarsest = sum(level.size < reach for level in levels[:-1])
    x, y, z = np.subtract(guess.translation, surfaces.origin).tolist()
    change, sums, grip = _align(levels, coarsest, sweep.points, (x, y, z), guess.rotation)
    free = [0, 1, 5] if surfaces.is_flat else slice(6)
    # Each direction's share of the hold that the points would have, if they could not slide along surfaces.
    shares, directions = eigh(sums[free][:, free], grip := grip[free][:, free], check_finite=False)
    is_seen = shares > _FALSE_GRIP
    measures, root, seen = directions.T[is_seen] @ grip, np.zeros((is_seen.sum(), 6)), np.zeros(6)
    root[:, free] = np.sqrt(shares[is_seen, None] - _FALSE_GRIP) * measures
    seen[free] = directions[:, is_seen] @ measures @ change[free]
    return Match(pose := moved(guess, seen), root, fit_of(surfaces, sweep, pose))


def fit_of(surfaces: Surfaces, sweep: Sweep, pose: Transform) -> float:
    seen = placed(sweep.probes, pose) - surfaces.origin
    planes = planes_at(surfaces.levels[0], seen)
    find_planes(surfaces.levels[1], seen, planes)
    gaps = np.einsum("ij,ij->i", planes[:, :3], seen) - planes[:, 3]
    return _share_of(sweep, (np.abs(gaps) < surfaces.cell) & (planes[:, 4] < math.inf))


def merit_of(surfaces: Surfaces, sweep: Sweep, found: Match) -> float:
    """For comparing places. A wall that the map lacks says less against one than seeing through a wall."""
    cells, start = surfaces.levels[0], np.subtract(found.pose.apply(sweep.origin), surfaces.origin)
    ends, clear = placed(sweep.probes[sweep.is_wall], found.pose) - surfaces.origin, _CLEAR * cells.size
    met = on_the_way(cells, triple(start), ends, clear)
    planes, rays = planes_at(cells, as_vector(met[:, :3])), met[:, 3].astype(int)
    before, at, beyond = (
        (planes[:, :3] * points).sum(axis=1) - planes[:, 3] for points in (start, met[:, :3], ends[rays])
    )
    is_solid = planes[:, 4] < (_SOLID * cells.size) ** 2
    is_pierced = is_solid & (before * beyond < 0) & (np.abs(at) < cells.size / 2) & (np.abs(beyond) > clear)
    return found.fit - _PIERCING * len(np.unique(rays[is_pierced])) / max(len(ends), 1)


def coverage_of(surfaces: Surfaces, sweep: Sweep, pose: Transform) -> float:
    """The share of the sweep that is anywhere near the surfaces."""
    return _share_of(sweep, np.abs(surfaces.normals(placed(sweep.probes, pose), ROUGH)).sum(axis=1) > 0)


def _share_of(sweep: Sweep, probes: NDArray[np.bool_]) -> float:
    weights = np.where(sweep.is_wall, 1.0, _FLOOR)
    return float(weights @ probes / weights.sum())


def moved(pose: Transform, change: Array) -> Transform:
    (x, y, z), (dx, dy, dz, *turn) = pose.translation, change.tolist()
    a, b, c, d = rotation.compose(rotation.exp(*turn), pose.rotation)
    norm = math.hypot(a, b, c, d)
    return Transform((x + dx, y + dy, z + dz), (a / norm, b / norm, c / norm, d / norm))


def difference(pose: Transform, other: Transform) -> Array:
    """The change that moves `other` to `pose`."""
    turn = rotation.log(rotation.compose(pose.rotation, rotation.invert(other.rotation)))
    return np.array([*np.subtract(pose.translation, other.translation), *turn])


@kernel
def _align(
    levels: tuple[Cells, ...], coarsest: int, points: Array, start: Triple, attitude: Quaternion
) -> tuple[Array, Array, Array]:
    """Gauss-Newton. Gives the change of the pose, and what `_compare` last found."""
    place, turned = start, attitude
    for level in range(coarsest, -1, -1):
        chosen, size = sample(points, max(_MOST_POINTS >> level, _FEWEST_POINTS)), levels[level].size
        for _ in range(_MOST_ITERATIONS):
            sums, pull, grip = _compare(levels, level, chosen, place, turned)
            step = linalg.solve(linalg.cholesky(sums + _FALSE_GRIP / 4 * grip), pull)[:, 0]
            place = place[0] + step[0], place[1] + step[1], place[2] + step[2]
            turned = rotation.compose(rotation.exp(step[3], step[4], step[5]), turned)
            travel = 0.0
            for i in range(6):
                travel += step[i] ** 2 * grip[i, i] / grip[0, 0]
            if travel < (_CONVERGED * size) ** 2:
                break
    roll, pitch, yaw = rotation.log(rotation.compose(turned, rotation.invert(attitude)))
    change = np.array((place[0] - start[0], place[1] - start[1], place[2] - start[2], roll, pitch, yaw))
    return change, sums, grip


@kernel
def _compare(
    levels: tuple[Cells, ...], level: int, points: Array, place: Triple, attitude: Quaternion
) -> tuple[Array, Array, Array]:
    """The normal equations, and their matrix if no point could slide along its plane.

    Where a point finds no plane, as when a surface is sparsely covered, it looks among larger cells.
    """
    seen, planes = np.empty_like(points), np.full((len(points), 5), math.inf)
    for n in range(len(points)):
        x, y, z = rotation.rotate(attitude, (points[n, 0], points[n, 1], points[n, 2]))
        seen[n, 0], seen[n, 1], seen[n, 2] = x + place[0], y + place[1], z + place[2]
    for coarser in range(level, len(levels)):
        find_planes(levels[coarser], seen, planes)
    sums, pull, moments = np.zeros((6, 6)), np.zeros((6, 1)), np.zeros((4, 4))
    size, share = levels[level].size, min(_INDEPENDENT / len(points), 1.0)
    for n in range(len(points)):
        nx, ny, nz, variance = planes[n, 0], planes[n, 1], planes[n, 2], planes[n, 4]
        if variance == math.inf:
            continue
        gap = planes[n, 3] - nx * seen[n, 0] - ny * seen[n, 1] - nz * seen[n, 2]
        x, y, z = seen[n, 0] - place[0], seen[n, 1] - place[1], seen[n, 2] - place[2]
        closeness = 1 / (1 + gap**2 / ((_LOSS_WIDTH * size) ** 2 + variance)) ** 2
        weight = share * closeness / ((_NOISE * size) ** 2 + variance)
        row, arm = (nx, ny, nz, y * nz - z * ny, z * nx - x * nz, x * ny - y * nx), (x, y, z, 1.0)
        for i in range(6):
            pull[i, 0] += weight * row[i] * gap
            for j in range(6):
                sums[i, j] += weight * row[i] * row[j]
        for i in range(4):
            for j in range(4):
                moments[i, j] += weight * arm[i] * arm[j]
    return sums, pull, _inertia(moments)


@kernel
def _inertia(moments: Array) -> Array:
    """The 6 by 6 inertia of weighted points, from the sums of the products of their x, y, z and 1."""
    inertia = 1e-6 * np.eye(6)
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        inertia[i, i] += moments[3, 3]
        inertia[3 + i, 3 + i] += moments[j, j] + moments[k, k]
        inertia[3 + j, 3 + k] = inertia[3 + k, 3 + j] = -moments[j, k]
        inertia[j, 3 + k] = inertia[3 + k, j] = moments[i, 3]
        inertia[k, 3 + j] = inertia[3 + j, k] = -moments[i, 3]
    return inertia
