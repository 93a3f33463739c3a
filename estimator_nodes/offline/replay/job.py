"""One replay, from a bag to a folder of results."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from estimator_nodes.clock import FOREVER, seconds
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import read_trajectory
from estimator_nodes.offline.bags import Bag, BagWriter
from estimator_nodes.offline.replay.node import Node
from estimator_nodes.offline.replay.outputs import EstimateFiles
from estimator_nodes.offline.replay.recorder import Recorder
from estimator_nodes.offline.replay.results import add_report_details, add_truth, summarize
from estimator_nodes.offline.replay.selection import Window
from estimator_nodes.offline.replay.session import Session
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.run import Run
from estimator_nodes.offline.trail import Trail

Progress = Callable[[float], None]
"""Takes the share of the work that is done."""


@dataclass(frozen=True)
class Job:
    bag: Path
    setup: Setup = field(default_factory=Setup)
    window: Window = field(default_factory=Window)
    truths: Sequence[Path] = ()  # none, or one for each namespace
    detailed: bool = False  # keep what a report needs
    record: bool = False  # write the output topics as a bag

    def portable(self) -> "Job":
        """For a worker whose working directory is another."""
        truths = [path.absolute() for path in self.truths]
        return replace(self, bag=self.bag.absolute(), setup=self.setup.portable(), truths=truths)

    def run(self, folder: Path, progress: Progress = lambda share: None) -> list[Run]:
        """Write each estimator's files to `folder`, or to its namespace's folder there."""
        truths = [read_trajectory(path) for path in self.truths]
        with Bag(self.bag) as bag:
            session = Session(bag, self.setup, self.window)
            recorders = [Recorder(node.engine.monitor, self.detailed) for node in session.nodes]
            folders = [folder / configuration.namespace for configuration in session.configurations]
            timing = self._play(session, recorders, folders, progress)
            runs = []
            for index, (recorder, own) in enumerate(zip(recorders, folders, strict=True)):
                trail = Trail.read(own / "estimates.csv") if truths or self.detailed else Trail.of([])
                configuration = session.configurations[index]
                run = Run(configuration.namespace or configuration.kind, trail)
                run.summary = summarize(session, index, recorder, timing)
                if truths:
                    add_truth(run, truths[index])
                if self.detailed:
                    add_report_details(run, session, index, recorder)
                run.summary.write(own / "summary.json")
                runs.append(run)
        return runs

    def _play(
        self, session: Session, recorders: list[Recorder], folders: list[Path], progress: Progress
    ) -> dict[str, float]:
        wall, cpu = time.perf_counter(), time.process_time()
        length = session.stop - session.start
        with ExitStack() as cleanup:
            sinks: dict[Node[Engine], tuple[EstimateFiles, Recorder, BagWriter | None]] = {
                node: (EstimateFiles(folder, cleanup), recorder, self._writer(node, folder, cleanup))
                for node, recorder, folder in zip(session.nodes, recorders, folders, strict=True)
            }
            first, next_progress = None, -FOREVER
            for node, now, cycle in session:
                files, recorder, writer = sinks[node]
                for estimate in cycle.estimates:
                    if recorder.last is None or estimate.stamp > recorder.last.stamp:
                        files.write(estimate)
                        recorder.add(estimate)
                if writer:
                    writer.write_all(node.published(cycle, now))
                if now >= next_progress:
                    first, next_progress = now if first is None else first, now + length // 200
                    progress(min((now - first) / length, 1))
        return {
            "bag_seconds": seconds(length),
            "wall_seconds": time.perf_counter() - wall,
            "cpu_seconds": time.process_time() - cpu,
        }

    def _writer(self, node: Node[Engine], folder: Path, cleanup: ExitStack) -> BagWriter | None:
        latched = [name for name, topic in node.outputs if topic.latched]
        return cleanup.enter_context(BagWriter(folder / "bag", latched)) if self.record else None


def explain_failure(error: Exception) -> str:
    """For one replay among many, whose failure must not end the others."""
    return str(error) if isinstance(error, InputError) else f"The replay failed: {error!r}."
