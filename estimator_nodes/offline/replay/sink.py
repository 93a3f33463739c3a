"""Where one estimator's cycles go."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from estimator_nodes.core.estimation.estimator import Estimator
from estimator_nodes.core.messages.engine import Cycle
from estimator_nodes.offline.replay.outputs import SMOOTHED, EstimateFiles
from estimator_nodes.offline.replay.recorder import Recorder
from estimator_nodes.offline.smoothing.smoother import Smoother

_TRIANGLE = np.triu_indices(3)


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
                self._files.write(estimate)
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
                files.write_row(stamp, status, row, pose.rotation)
