"""A run's estimates, as arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.clock import seconds
from estimator_nodes.core.estimation.estimate import Estimate
from estimator_nodes.models.transform import Transform

Floats = NDArray[np.float64]
Entry = tuple[float, tuple[float, ...], str]

POSE_COLUMNS = ("x", "y", "z", "roll", "pitch", "yaw")
COVARIANCE_COLUMNS = ("cov_x_x", "cov_x_y", "cov_x_yaw", "cov_y_y", "cov_y_yaw", "cov_yaw_yaw")
_SYMMETRIC = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]
_PLANAR = (0, 1, 5, 7, 11, 35)  # where the covariance columns are in a message's 6 x 6 covariance


def entry_of(
    stamp: int, pose: Transform, covariance: Sequence[float] = (0.0,) * 36, status: str = "tracking"
) -> Entry:
    return seconds(stamp), (*pose.translation, *pose.rpy, *(covariance[i] for i in _PLANAR)), status


@dataclass(frozen=True)
class Trail:
    times: Floats  # seconds
    rows: Floats  # the pose columns, then the covariance columns
    statuses: NDArray[np.str_]

    @classmethod
    def of(cls, estimates: Iterable[Estimate]) -> "Trail":
        return cls.from_entries([cls.entry(each) for each in estimates])

    @staticmethod
    def entry(estimate: Estimate) -> Entry:
        """All that a trail needs of an estimate, which may hold a whole cloud of particles."""
        return seconds(estimate.stamp), estimate.row, estimate.status.value

    @classmethod
    def from_entries(cls, table: Sequence[Entry]) -> "Trail":
        times, rows, statuses = zip(*table, strict=True) if table else ((), (), ())
        return cls(np.array(times, float), np.array(rows, float).reshape(-1, 12), np.array(statuses, str))

    @classmethod
    def read(cls, path: Path) -> "Trail":
        """Read the estimates.csv of a replay."""
        with path.open(encoding="utf-8") as file:
            names = file.readline().strip().split(",")
            if not file.readline():
                return cls.of([])
        columns = [names.index(name) for name in ("stamp", *POSE_COLUMNS, *COVARIANCE_COLUMNS)]
        table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns, ndmin=2)
        statuses = np.loadtxt(path, "U9", delimiter=",", skiprows=1, usecols=names.index("status"), ndmin=1)
        return cls(table[:, 0], table[:, 1:], statuses)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def positions(self) -> Floats:
        return self.rows[:, :3]

    @property
    def yaws(self) -> Floats:
        return self.rows[:, 5]

    @property
    def covariances(self) -> Floats:
        """Of x, y and yaw: one 3 x 3 matrix a row."""
        return self.rows[:, 6:][:, _SYMMETRIC]
