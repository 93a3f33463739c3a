"""Where results go. They appear whole, and replace only earlier results.

Estimates are written as they come, so that a long replay takes no more memory than a short one.
"""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np

from estimator_nodes.core.estimation.estimate import Status
from estimator_nodes.core.estimation.estimator import Estimator
from estimator_nodes.core.messages.engine import Cycle
from estimator_nodes.errors import InputError
from estimator_nodes.files.atomic import atomic_directory
from estimator_nodes.files.inputs import refuse_if_input
from estimator_nodes.files.trajectories import stamp_text
from estimator_nodes.models.transform import Quaternion
from estimator_nodes.offline.replay.results import Recorder
from estimator_nodes.offline.smoothing.smoother import Smoother
from estimator_nodes.offline.summary import Summary, write_json
from estimator_nodes.offline.trail import COVARIANCE_COLUMNS, POSE_COLUMNS

_HEADER = ",".join(("stamp", *POSE_COLUMNS, "status", *COVARIANCE_COLUMNS)) + "\n"
_CSV_ROW = "%s" + ",%.12g" * 6 + ",%s" + ",%.9g" * 6 + "\n"
_TUM_ROW = "%s" + " %.12g" * 7 + "\n"
_BATCH = 256  # rows; formatted together, they find their code in the processor's cache
_TRIANGLE = np.triu_indices(3)

_LEFT_BY_FILE_MANAGERS = (".DS_Store", ".directory", "Thumbs.db")


class FileNames(NamedTuple):
    csv: str
    tum: str


CAUSAL = FileNames("estimates.csv", "trajectory.tum")
SMOOTHED = FileNames("smoothed.csv", "smoothed.tum")
_RESULTS = ("summary.json", "report.html", *CAUSAL, *SMOOTHED, "bag.mcap", "metadata.yaml")


class EstimateFiles:
    def __init__(self, folder: Path, cleanup: ExitStack, names: FileNames = CAUSAL) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._csv = cleanup.enter_context((folder / names.csv).open("w", encoding="utf-8", newline=""))
        self._tum = cleanup.enter_context((folder / names.tum).open("w", encoding="utf-8", newline=""))
        self._csv.write(_HEADER)
        self._waiting: list[tuple[int, Status, tuple[float, ...], Quaternion]] = []
        cleanup.callback(self._flush)

    def write(self, stamp: int, status: Status, row: tuple[float, ...], rotation: Quaternion) -> None:
        self._waiting.append((stamp, status, row, rotation))
        if len(self._waiting) == _BATCH:
            self._flush()

    def _flush(self) -> None:
        batch, self._waiting = self._waiting, []
        for nanoseconds, status, row, rotation in batch:
            stamp = stamp_text(nanoseconds)
            self._csv.write(_CSV_ROW % (stamp, *row[:6], status, *row[6:]))
            self._tum.write(_TUM_ROW % (stamp, *row[:3], *rotation))


class Sink:
    def __init__(self, recorder: Recorder, folder: Path, cleanup: ExitStack) -> None:
        self._recorder, self._folder, self._cleanup = recorder, folder, cleanup
        self._files = EstimateFiles(folder, cleanup)
        self._smoother: Smoother | None = None

    def smooth(self, estimator: Estimator) -> None:
        # Beside the results, since the system's temporary folder may be in memory.
        spool = self._cleanup.enter_context(TemporaryFile(dir=self._folder))  # noqa: SIM115
        self._smoother = Smoother(estimator, spool)

    def take(self, cycle: Cycle) -> None:
        recorder, smoother = self._recorder, self._smoother
        for estimate in cycle.estimates:
            if recorder.last is None or estimate.stamp > recorder.last.stamp:
                self._files.write(estimate.stamp, estimate.status, estimate.row, estimate.pose.rotation)
                recorder.add(estimate)
                if smoother:
                    smoother.add(estimate)
        if smoother:
            smoother.keep_up()

    def finish(self) -> None:
        if self._smoother:
            files = EstimateFiles(self._folder, self._cleanup, SMOOTHED)
            for stamp, status, pose, covariance in self._smoother.rows():
                row = (*pose.translation, *pose.rpy, *covariance[_TRIANGLE].tolist())
                files.write(stamp, status, row, pose.rotation)


def results_folder(
    out: Path, overwrite: bool, other_results: Sequence[str] = ()
) -> AbstractContextManager[Path]:
    if out.is_dir() and any(out.iterdir()):
        if not (out / "summary.json").exists():
            raise InputError(f"{out} holds files that are not a replay's results; choose another --out.")
        if not overwrite:
            raise InputError(f"{out} holds earlier results; add --overwrite, or choose another --out.")
        refuse_if_input(out)
        for path in out.rglob("*"):
            if not path.is_dir() and path.name not in (*_RESULTS, *other_results, *_LEFT_BY_FILE_MANAGERS):
                raise InputError(f"--overwrite would delete {path}, which is not a result; move it first.")
    return atomic_directory(out, overwrite=overwrite)


def check_output_file(out: Path, overwrite: bool) -> None:
    """Refuse before the work what would otherwise be refused after it."""
    refuse_if_input(out)
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists; add --overwrite, or choose another name.")


def write_overview(folder: Path, summaries: Mapping[str, Summary]) -> None:
    """The summary.json above the folders of several runs."""
    write_json(folder / "summary.json", {"runs": {label: asdict(each) for label, each in summaries.items()}})


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each path's own name or, where names repeat, with as many of its folders' as tell them apart."""
    whole = [Path(os.path.normpath(path.absolute())) for path in paths]  # a link keeps its own name
    parts = [(*path.parent.parts[1:], path.name if path.is_dir() else path.stem) for path in whole]
    for depth in range(1, max(map(len, parts)) + 1):
        names = ["_".join(each[-depth:]) for each in parts]
        if max(Counter(names).values()) == 1:
            return names
    return [f"{number}_{each[-1]}" for number, each in enumerate(parts, 1)]
