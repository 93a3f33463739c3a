"""Aligning a scan with a local map: point-to-line ICP, with a robust loss and a Gaussian prior."""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.products import plus, sandwich
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.displacement import turned
from estimator_nodes.models.laser.surfaces import NOTHING, LocalMap, nearest, placed

_NOISE = 0.05  # m for each point. It is well over a lidar's own, since neighbours share their errors
_WIDEST_LOSS, _NARROWEST_LOSS = 0.2, 0.05  # m; a point this far from its line counts a quarter
_LEVER = 4.0  # m to a typical point
_UNPROVEN = 0.1  # the weight of a surface that only one keyframe has seen, and that may be moving
_NORMAL_NOISE, _CAUTION = 0.02, 2.0  # rad for the best of normals, and a factor on the variance of each
_MOST_ITERATIONS, _CONVERGED = 12, 1e-3
_AGREES = 0.1  # m
_CROWD, _FEWEST_BEYOND = 1.7, 10  # m within which people can hide all else, and points that show they do not


class Alignment(NamedTuple):
    step: Array
    information: Array  # the scan's own, about the step
    misfit: float  # the scan's negative log likelihood, up to a constant
    strain: float  # and the prior's
    overlap: float  # the share of the points, or of those beyond a crowd, that lie on the local map
    is_open: bool  # whether the lidar sees beyond a crowd


def align(surfaces: Array, local: LocalMap, start: Triple, guess: Array, covariance: Array) -> Alignment:
    """The step, near the guess, from `start` to where the surfaces were seen from."""
    return Alignment(*_align(surfaces, local, start, guess, covariance))


@kernel
def _align(
    surfaces: Array, local: LocalMap, start: Triple, guess: Array, covariance: Array
) -> tuple[Array, Array, float, float, float, bool]:
    prior = linalg.inverse(linalg.cholesky(turned(covariance, start[2])))
    expected = pose = poses.compose(start, (guess[0], guess[1], guess[2]))
    doubt = math.sqrt(covariance[0, 0] + covariance[1, 1] + _LEVER**2 * covariance[2, 2])
    width = min(max(doubt, _NARROWEST_LOSS), _WIDEST_LOSS)
    for _ in range(_MOST_ITERATIONS):
        sums, false_grip, misfit, counts = _compare(placed(surfaces, pose), local, pose, width)
        sums = _without(false_grip, sums)
        information, pull, strain = sums[:3, :3].copy(), sums[:3, 3:].copy(), 0.0
        for i in range(3):
            for j in range(3):
                pull[i, 0] += prior[i, j] * (expected[j] - pose[j])
                strain += prior[i, j] * (expected[i] - pose[i]) * (expected[j] - pose[j]) / 2
        change = linalg.solve(linalg.cholesky(plus(prior.copy(), information)), pull)
        dx, dy, turn = change[0, 0], change[1, 0], change[2, 0]
        pose = pose[0] + dx, pose[1] + dy, pose[2] + turn
        if width == _NARROWEST_LOSS and math.hypot(dx, dy) + abs(turn) < _CONVERGED:
            break
        width = max(width / 2, _NARROWEST_LOSS)
    agreeing, beyond, agreeing_beyond = counts
    is_open = beyond >= _FEWEST_BEYOND
    overlap = max(agreeing / len(surfaces), agreeing_beyond / beyond if is_open else 0.0)
    return (
        np.array(poses.between(start, pose)),
        turned(information, -start[2]),
        misfit,
        strain,
        overlap,
        is_open,
    )


@kernel
def _compare(
    seen: Array, local: LocalMap, pose: Triple, width: float
) -> tuple[Array, float, float, tuple[int, int, int]]:
    """The normal equations as [J r]ᵀ W [J r], what noisy normals add to them, and the Geman-McClure loss.

    Also counts the points that agree, those beyond a crowd, and those that are both.
    """
    sums, false_grip, misfit, agreeing, beyond, both = np.zeros((4, 4)), 0.0, 0.0, 0, 0, 0
    for i in range(len(seen)):
        x, y = seen[i, 0], seen[i, 1]
        twin, gap = nearest(local, x, y, seen[i, 2], seen[i, 3])
        if twin != NOTHING and (local.surfaces[twin, 2] or local.surfaces[twin, 3]):
            nx, ny = local.surfaces[twin, 2], local.surfaces[twin, 3]
            gap = nx * (local.surfaces[twin, 0] - x) + ny * (local.surfaces[twin, 1] - y)
            closeness, weight = 1 / (1 + (gap / width) ** 2), 1.0 if local.are_still[twin] else _UNPROVEN
            row = nx, ny, ny * (x - pose[0]) - nx * (y - pose[1]), gap
            misfit -= weight * closeness / 2
            weight *= (closeness / _NOISE) ** 2
            false_grip += weight * (_NORMAL_NOISE**2 + _CAUTION * local.surfaces[twin, 4])
            for a in range(4):
                for b in range(4):
                    sums[a, b] += weight * row[a] * row[b]
        agrees, is_beyond = abs(gap) < _AGREES, (x - pose[0]) ** 2 + (y - pose[1]) ** 2 > _CROWD**2
        agreeing, beyond, both = agreeing + agrees, beyond + is_beyond, both + (agrees and is_beyond)
    return sums, false_grip, misfit, (agreeing, beyond, both)


@kernel
def _without(false_grip: float, sums: Array) -> Array:
    """Noise in the normals seems to hold the robot along a bare corridor. That much is taken out."""
    xx, xy, yy = sums[0, 0], sums[0, 1], sums[1, 1]
    weakest = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
    lost = 1 - math.sqrt(1 - false_grip / weakest) if weakest > false_grip else 1.0
    direction = math.atan2(2 * xy, xx - yy) / 2
    along, keep = (-math.sin(direction), math.cos(direction)), np.eye(4)
    for i in range(2):
        for j in range(2):
            keep[i, j] -= lost * along[i] * along[j]
    return sandwich(keep, sums)
