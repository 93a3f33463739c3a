"""Estimates, written as they come, so that a long replay takes no more memory than a short one."""

from contextlib import ExitStack
from pathlib import Path

from estimator_nodes.estimators.estimate import Estimate
from estimator_nodes.files.trajectories import stamp_text
from estimator_nodes.offline.trail import COVARIANCE_COLUMNS, POSE_COLUMNS

_HEADER = ",".join(("stamp", *POSE_COLUMNS, "status", *COVARIANCE_COLUMNS)) + "\n"
_CSV_ROW = "%s" + ",%.12g" * 6 + ",%s" + ",%.9g" * 6 + "\n"
_TUM_ROW = "%s" + " %.12g" * 7 + "\n"


class EstimateFiles:
    """estimates.csv and trajectory.tum."""

    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._csv = cleanup.enter_context((folder / "estimates.csv").open("w", encoding="utf-8", newline=""))
        self._tum = cleanup.enter_context((folder / "trajectory.tum").open("w", encoding="utf-8", newline=""))
        self._csv.write(_HEADER)

    def write(self, estimate: Estimate) -> None:
        stamp, row = stamp_text(estimate.stamp), estimate.row
        self._csv.write(_CSV_ROW % (stamp, *row[:6], estimate.status.value, *row[6:]))
        self._tum.write(_TUM_ROW % (stamp, *row[:3], *estimate.pose.rotation))
