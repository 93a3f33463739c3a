"""Lidar odometry: each scan is matched to the last few keyframes, with the wheels as its prior."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimator_nodes.filters import linalg
from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.filters.gaussian import Gaussian, unchecked
from estimator_nodes.filters.products import plus
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models import poses
from estimator_nodes.models.laser.registration import Alignment, align
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.surfaces import EMPTY, LocalMap, placed, surfaces_of

JITTER = np.diag([0.005, 0.005, 0.005]) ** 2  # of one match, which the next one takes back
GUESS = np.diag([0.15, 0.15, 0.15]) ** 2  # of a step that the wheels do not vouch for
_BROKEN = 0.3  # with less overlap than this, a scan is not of the place that the keyframes show
_FAMILIAR = 0.7  # and with less than this, it shows enough that is new to be a keyframe
_AT_EASE = 0.5  # a strain on the wheels' step that is no cause to try others
_KEYFRAME_DISTANCE, _KEYFRAME_TURN = 0.3, 0.3
_SWERVES = (-0.5, -0.25, 0.25, 0.5)  # rad
_DRIFT = np.diag([0.018, 0.018, 0.006]) ** 2  # after a metre or a radian, in the best of rooms
_UNCHECKED = 2.0  # on the wheels' variance where nothing checks them, since their errors last
_MATCHES_A_METRE = 3.0  # whose errors are independent


class ScanMatch(NamedTuple):
    step: Gaussian  # in the frame of the pose that it starts from
    overlap: float | None  # the share of the scan that the keyframes had seen; None if the view is blocked
    overrules_wheels: bool = False
    unchecked_way: complex | None = None  # the part of the step that no wall gave a grip on; None if none fit


class ScanKeyframes(NamedTuple):
    """One lidar's recent scans, in the odometry's frame."""

    local: LocalMap
    last: Triple

    @classmethod
    def of(cls, scan: Scan, pose: Triple) -> "ScanKeyframes":
        """With nothing to compare the first scan with, all that it shows is taken to stand still."""
        surfaces = placed(surfaces_of(scan), pose)
        return cls(EMPTY.extended(surfaces).extended(surfaces), pose)

    def match(
        self, scan: Scan, start: Triple, wheels: Gaussian, steady: Array, lies: float, leeway: Array
    ) -> ScanMatch:
        """The step from `start` to where the scan was seen from.

        With probability `lies` the wheels' step is nonsense, and that of a `steady` pace is a better guess.
        Otherwise the step is sought around it, with the covariance `leeway`.
        """
        surfaces = surfaces_of(scan)
        best = align(surfaces, self.local, start, wheels.mean, leeway + JITTER)
        loser, odds = best, -math.inf  # of a lie
        if lies and (best.strain > _AT_EASE or best.overlap < _FAMILIAR or _differ(wheels.mean, steady)):
            steps = _other_steps(wheels.mean, steady, best.overlap)
            other = min((align(surfaces, self.local, start, step, GUESS) for step in steps), key=_cost)
            odds = _cost(best) - _cost(other) + math.log(lies)
            best, loser = (other, best) if odds > 0 else (best, other)
        if best.overlap < (_BROKEN if best.is_open else _FAMILIAR):
            return ScanMatch(wheels, best.overlap if best.is_open else None)
        noise = _noise(best.step, best.information, wheels.mean, wheels.covariance)
        if loser is not best:  # after a close call, the map must be able to overturn it
            noise += np.outer(loser.step - best.step, loser.step - best.step) * math.exp(-abs(odds)) / 2
        return ScanMatch(unchecked(best.step, noise), best.overlap, odds > 0, _unchecked_way(best))

    def after(self, scan: Scan, pose: Triple, overlap: float) -> "ScanKeyframes":
        if overlap < _BROKEN:
            return ScanKeyframes.of(scan, pose)
        distance, turn = poses.separation(self.last, pose)
        if overlap >= _FAMILIAR and distance < _KEYFRAME_DISTANCE and turn < _KEYFRAME_TURN:
            return self
        return ScanKeyframes(self.local.extended(placed(surfaces_of(scan), pose)), pose)


def _unchecked_way(alignment: Alignment) -> complex:
    (xx, xy, _), (_, yy, _), _ = alignment.information.tolist()
    if (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy) > 1 / GUESS[0, 0]:
        return 0j
    across = cmath.rect(1.0, math.atan2(2 * xy, xx - yy) / 2)
    return 1j * across * (complex(*alignment.step[:2]) / across).imag


def _cost(alignment: Alignment) -> float:
    return alignment.misfit + alignment.strain


def _differ(one: Array, other: Array) -> bool:
    """By so much that a match that starts from one may be blind to the other."""
    return math.hypot(one[0] - other[0], one[1] - other[1]) > 0.05


def _other_steps(wheels: Array, steady: Array, overlap: float) -> Iterator[Array]:
    yield steady
    if math.hypot(wheels[0], wheels[1]) > 0.02:
        yield wheels * (-1.0, -1.0, 1.0)  # some drivers report reversing as forward motion
    if overlap < _FAMILIAR:
        yield from (wheels + np.array((0.0, 0.0, swerve)) for swerve in _SWERVES)


@kernel
def _noise(step: Array, information: Array, wheels: Array, covariance: Array) -> Array:
    """The error that a step adds. Where walls give no grip, as along a corridor, it is that of the wheels."""
    way = math.hypot(step[0], step[1]) + abs(step[2]) + 1e-4
    prior = _UNCHECKED * covariance + 1e-12 * np.eye(3)
    for i in range(3):
        prior[i, i] += (step[i] - wheels[i]) ** 2  # wheels are no better than they have just proved
    total = linalg.inverse(linalg.cholesky(prior)) + information / (_MATCHES_A_METRE * way)
    return plus(linalg.inverse(linalg.cholesky(total)), _DRIFT, way)
