"""The pose from sightings alone, with no prior.

The information filter can start from Ω = 0, but it must linearize somewhere. So it is started from
the best of many poses that explain one sighting, and iterated. A pose is found once Ω is firm and no
rival pose explains the sightings as well.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator_nodes.filters import information
from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.gaussian import Gaussian
from estimator_nodes.filters.information import Information
from estimator_nodes.models.evidence import Clue, Evidence
from estimator_nodes.models.poses import PLANAR

_ANCHORS = 3  # several, since the id of any one may be wrong
_STARTS, _ITERATIONS = 8, 8
_MOST_PAIRS = 300_000  # of a starting pose and a landmark
_INLIER = 3.5**2
_LEAST_INLIER_SHARE = 0.7
_MARGIN = 8.0  # in squared standard deviations, over the best rival
_SAME_PLACE = np.array([0.5, 0.5, 0.25])
_FIRM = np.array([1.0, 1.0, 0.25])  # the largest standard deviations that count as a pose


class _Fit(NamedTuple):
    cost: float
    pose: Gaussian
    inliers: list[Clue]


def find_pose(evidence: Evidence) -> Gaussian | None:
    clues = list(evidence.clues)
    if not _is_enough(clues):
        return None
    extent = 2 * float(np.ptp(np.vstack([clue.landmarks[:, :2] for clue in clues]), axis=0).max()) + 1.0
    starts = np.vstack([_poses_explaining(clue, extent) for clue in clues[-_ANCHORS:]])
    fits = [fit for start in _most_promising(starts, clues) if (fit := _refine(start, clues))]
    if not fits:
        return None
    best = min(fits, key=lambda fit: fit.cost)
    has_rival = any(
        fit.cost < best.cost + _MARGIN and _is_elsewhere(fit.pose.mean, best.pose) for fit in fits
    )
    is_firm = (best.pose.covariance.diagonal() < _FIRM**2).all()
    explains = len(best.inliers) >= _LEAST_INLIER_SHARE * len(clues) and _is_enough(best.inliers)
    return best.pose if is_firm and explains and not has_rival else None


def _is_enough(clues: list[Clue]) -> bool:
    """Three numbers fit some pose whatever they are. Each missing id is one more unknown."""
    return sum(len(clue.sighting.z) - 0.5 * (clue.sighting.id is None) for clue in clues) > 3


def _poses_explaining(clue: Clue, extent: float) -> Array:
    """Poses all round each landmark, and over whichever of range and bearing was not measured."""
    seen = clue.sighting
    ranges = [seen.range] if seen.range is not None else np.geomspace(0.3, extent, 16)
    bearings = [seen.bearing] if seen.bearing is not None else np.linspace(0, math.tau, 16, endpoint=False)
    headings = np.linspace(-math.pi, math.pi, 120, endpoint=False)
    row, distance, bearing, yaw = (
        axis.ravel() for axis in np.meshgrid(np.arange(len(clue.landmarks)), ranges, bearings, headings)
    )
    x, y, z = clue.landmarks[row].T
    level = np.sqrt(np.maximum(distance**2 - np.nan_to_num(z - seen.mount[2]) ** 2, 0.0))
    offset = (level * np.exp(1j * bearing) + complex(*seen.mount[:2])) * np.exp(1j * yaw)
    poses = np.column_stack([x - offset.real, y - offset.imag, yaw])
    return poses[:: 1 + len(poses) * len(clue.landmarks) // _MOST_PAIRS]


def _most_promising(starts: Array, clues: list[Clue]) -> list[Array]:
    costs = sum(np.log1p(clue.misfits(starts).min(axis=1) / _INLIER) for clue in clues)
    starts, chosen = starts[np.argsort(costs)], list[Array]()
    while len(starts) and len(chosen) < _STARTS:
        chosen.append(starts[0])
        starts = starts[(np.abs(PLANAR.minus(starts, starts[0])) > _SAME_PLACE).any(axis=1)]
    return chosen


def _refine(pose: Array, clues: list[Clue]) -> _Fit | None:
    """Gauss-Newton, in which a sighting counts for less the worse it fits."""
    for _ in range(_ITERATIONS):
        belief = _information_at(pose, clues)
        if not belief.is_determined:
            return None
        step, pose = PLANAR.minus(belief.mean, pose), belief.mean
        if np.abs(step).max() < 1e-3:
            break
    misfits = [float(clue.misfits(pose[None]).min()) for clue in clues]
    inliers = [clue for clue, misfit in zip(clues, misfits, strict=True) if misfit < _INLIER]
    return _Fit(sum(min(misfit, _INLIER) for misfit in misfits), belief.moments(), inliers)


def _information_at(pose: Array, clues: list[Clue]) -> Information:
    belief = Information.unknown(pose, PLANAR)
    for clue in clues:
        misfits = clue.misfits(pose[None])[0]
        doubt = math.sqrt(1 + (misfits.min() / _INLIER) ** 2)
        sigmas = doubt * clue.sigmas[0], doubt * clue.sigmas[1]
        model = clue.sighting.model(clue.landmarks[misfits.argmin()], sigmas, PLANAR)
        belief += information.contribution(model, clue.sighting.z, around=pose)
    return belief


def _is_elsewhere(pose: Array, best: Gaussian) -> bool:
    tolerance = np.maximum(_SAME_PLACE, 3 * np.sqrt(best.covariance.diagonal()))
    return bool((np.abs(PLANAR.minus(pose, best.mean)) > tolerance).any())
