"""How far an estimate is from the truth, and whether its covariance admits it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.clock import SECOND
from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import Trajectory
from estimator_nodes.offline.trail import Floats, Trail

_SAME_TIME = 1e-6  # about what a float resolves of a Unix time
_LEAST_VARIANCE = 1e-18  # keeps a covariance of zero invertible


@dataclass(frozen=True)
class Errors:
    """Estimate minus truth, at each stamp of the truth that the estimate spans."""

    times: Floats
    planar: Floats  # x, y and, if the truth has headings, yaw
    heights: Floats
    covariances: Floats  # of `planar`, as the estimator gave them

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Errors":
        return Errors(self.times[chosen], self.planar[chosen], self.heights[chosen], self.covariances[chosen])

    @property
    def dimensions(self) -> int:
        return int(self.planar.shape[1])

    @property
    def has_covariance(self) -> bool:
        """Raw odometry, for one, often states none."""
        return bool(self.covariances.max() > _LEAST_VARIANCE)

    @property
    def distances(self) -> Floats:
        return np.hypot(self.planar[:, 0], self.planar[:, 1])

    @property
    def sigmas(self) -> Floats:
        return np.sqrt(self.covariances.diagonal(axis1=1, axis2=2))

    @property
    def nees(self) -> Floats:
        """Squared Mahalanobis errors. Their mean is `dimensions` when the covariance is honest."""
        information = np.linalg.pinv(self.covariances, rcond=1e-15, hermitian=True)
        return np.asarray(np.einsum("ni,nij,nj->n", self.planar, information, self.planar))

    def figures(self) -> dict[str, float]:
        """Metres and radians. Distances are horizontal, but for `rmse_3d`."""
        distances = self.distances
        figures = {
            "rmse": _rms(distances),
            "mean": np.mean(distances),
            "median": np.median(distances),
            "max": np.max(distances),
            "final": distances[-1],
            "rmse_3d": _rms(np.hypot(distances, self.heights)),
            **({"yaw_rmse": _rms(self.planar[:, 2])} if self.dimensions == 3 else {}),
        }
        if self.has_covariance:
            figures["nees"] = np.mean(self.nees)
            figures["within_3_sigma"] = np.mean(np.abs(self.planar) <= 3 * self.sigmas)
        counts = {"nees_expected": self.dimensions, "poses": len(distances)}
        return {name: float(value) for name, value in figures.items()} | counts


def compare_with_truth(trail: Trail, truth: Trajectory) -> Errors:
    """Interpolate the estimate at the truth's stamps. Nothing is aligned: both must be in one frame."""
    times = truth.stamps / SECOND
    if not len(trail):
        raise InputError("there is no estimate to compare with the truth.")
    spanned = (times >= trail.times[0] - _SAME_TIME) & (times <= trail.times[-1] + _SAME_TIME)
    if not spanned.any():
        raise InputError(
            f"the truth spans {times[0]:.1f} to {times[-1]:.1f} s and the estimate {trail.times[0]:.1f} to "
            f"{trail.times[-1]:.1f} s; give a truth with the same clock as the bag's headers."
        )
    times = times[spanned]
    path = np.c_[trail.positions, np.unwrap(trail.yaws)]
    errors = np.column_stack([np.interp(times, trail.times, axis) for axis in path.T])
    errors -= np.c_[truth.positions, _yaws(truth.quaternions)][spanned]
    errors[:, 3] = (errors[:, 3] + np.pi) % (2 * np.pi) - np.pi
    axes = [0, 1, 3] if _has_headings(truth) else [0, 1]
    latest = np.searchsorted(trail.times, times + _SAME_TIME, side="right") - 1
    covariances = trail.covariances[latest, : len(axes), : len(axes)] + _LEAST_VARIANCE * np.eye(len(axes))
    return Errors(times, errors[:, axes], errors[:, 2], covariances)


def _has_headings(truth: Trajectory) -> bool:
    """A path of fixes, or a prism's, is saved with no rotation at all, though it does not run along x."""
    return bool(truth.quaternions[:, :3].any() or not np.ptp(truth.positions[:, 1]))


def _yaws(quaternions: Floats) -> Floats:
    x, y, z, w = quaternions.T
    return np.asarray(np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
