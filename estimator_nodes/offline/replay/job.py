"""Replays, from bags to folders of results: of one bag, of many, or by several estimators."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from shutil import rmtree

from estimator_nodes.assembly.node import Node
from estimator_nodes.clock import FOREVER, seconds
from estimator_nodes.core.messages.engine import Engine
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.core.survey.streams import Remark
from estimator_nodes.errors import InputError
from estimator_nodes.files.trajectories import Trajectory, read_trajectory
from estimator_nodes.offline.bags import Bag, BagWriter
from estimator_nodes.offline.replay.outputs import CAUSAL, SMOOTHED, Sink, distinct_names, write_overview
from estimator_nodes.offline.replay.results import Recorder, add_report_details, add_truth, summarize
from estimator_nodes.offline.replay.selection import Window
from estimator_nodes.offline.replay.session import Estimator, Session
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.summary import Run, Summary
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
    smooth: bool = False

    def portable(self) -> "Job":
        """For a worker whose working directory is another."""
        truths = [path.absolute() for path in self.truths]
        return replace(self, bag=self.bag.absolute(), truths=truths)

    def run(self, folder: Path, progress: Progress = lambda share: None) -> list[Run]:
        """Write each estimator's files to `folder`, or to a folder of its own there."""
        truths = [read_trajectory(path) for path in self.truths]
        with Bag(self.bag) as bag:
            session = Session(bag, self.setup, self.window)
            truth_of = _truths_by_node(session, truths)
            recorders = {node: Recorder(node.engine.monitor, self.detailed) for node in session.estimators}
            labels = {node: self.setup.folder_of(each) for node, each in session.configurations.items()}
            timing = self._play(
                session, recorders, {node: folder / labels[node] for node in labels}, progress
            )
            runs = []
            for node, recorder in recorders.items():
                own = folder / labels[node]
                run = self._run_in(own, labels[node] or node.engine.kind)
                run.summary = summarize(session, node, recorder, timing)
                if self.detailed:
                    add_report_details(run, session, node, recorder)
                if node in truth_of:
                    add_truth(run, truth_of[node])
                run.summary.write(own / "summary.json")
                runs.append(run)
        return runs

    def _run_in(self, folder: Path, label: str) -> Run:
        if not (self.truths or self.detailed):
            return Run(label, Trail.of([]))
        others = {"smoothed": Trail.read(folder / SMOOTHED.csv)} if self.smooth else {}
        return Run(label, Trail.read(folder / CAUSAL.csv), others=others)

    def _play(
        self,
        session: Session,
        recorders: Mapping[Estimator, Recorder],
        folders: Mapping[Node[Engine], Path],
        progress: Progress,
    ) -> dict[str, float]:
        wall, cpu = time.perf_counter(), time.process_time()
        length = session.stop - session.start
        with ExitStack() as cleanup:
            sinks: dict[Node[Engine], Sink] = {
                node: Sink(recorder, folders[node], cleanup) for node, recorder in recorders.items()
            }
            for estimator in recorders if self.smooth else ():
                sinks[estimator].smooth(estimator.engine.estimator)
            writers = {node: _writer(node, folders[node], cleanup) for node in folders if self.record}
            first, next_progress = None, -FOREVER
            for node, now, cycle in session:
                if sink := sinks.get(node):
                    sink.take(cycle)
                if writer := writers.get(node):
                    writer.write_all(node.published(cycle, now))
                if now >= next_progress:
                    first, next_progress = now if first is None else first, now + length // 200
                    progress(min((now - first) / length, 1))
            for sink in sinks.values():
                sink.finish()
        return {
            "bag_seconds": seconds(length),
            "wall_seconds": time.perf_counter() - wall,
            "cpu_seconds": time.process_time() - cpu,
        }


def _writer(node: Node[Engine], folder: Path, cleanup: ExitStack) -> BagWriter:
    folder.mkdir(parents=True, exist_ok=True)
    latched = [name for name, topic in node.outputs if topic.latched]
    return cleanup.enter_context(BagWriter(folder / "bag", latched))


def _truths_by_node(session: Session, truths: Sequence[Trajectory]) -> dict[Estimator, Trajectory]:
    """A robot's truth is in the frame of its result, so it says nothing of an estimator in another."""
    return {
        node: truth
        for result, truth in zip(session.results, truths, strict=False)
        for node in session.estimators
        if (node.robot, node.engine.frames.world) == (result.robot, result.engine.frames.world)
    }


def explain_failure(error: Exception) -> str:
    """For one replay among many, whose failure must not end the others."""
    return str(error) if isinstance(error, InputError) else f"The replay failed: {error!r}."


def replay_one(job: Job, folder: Path, progress: Progress = lambda share: None) -> dict[str, Summary]:
    runs = job.run(folder, progress)
    summaries = {run.label: run.summary for run in runs}
    if job.setup.has_folders:
        write_overview(folder, summaries)
    if job.detailed:
        from estimator_nodes.offline.report import write_report

        title = job.bag.as_posix()
        is_alone = not job.setup.namespaces
        write_report(
            folder / "report.html", title, runs, details=is_alone, is_stack=is_alone and job.setup.is_stack
        )
        for run in runs if job.setup.namespaces else ():
            write_report(folder / run.label / "report.html", f"{run.label} in {title}", [run])
    return summaries


def replay_many(
    jobs: Sequence[Job], folder: Path, processes: int | None, scheduler: str | None
) -> Iterator[dict[str, Summary]]:
    """Give each bag's summaries, in order. Its results go to a folder named after it."""
    from estimator_nodes.offline.workers import Workers  # which one replay need not load

    names = distinct_names([job.bag for job in jobs])
    calls = [(job.portable(), folder.absolute(), name) for job, name in zip(jobs, names, strict=True)]
    with Workers(processes, scheduler) as workers:
        yield from workers.map(_replay_or_explain, calls)


def _replay_or_explain(job: Job, folder: Path, name: str) -> dict[str, Summary]:
    try:
        summaries = replay_one(job, folder / name)
    except Exception as error:  # whatever is wrong with one bag, the others go on
        return {name: _failure(job, folder / name, error)}
    return {f"{name}/{label}" if job.setup.has_folders else name: each for label, each in summaries.items()}


def contenders(job: Job, files: Sequence[Path], kinds: Sequence[str]) -> dict[str, Job]:
    """Every filter with every file, each labelled by what sets it apart."""
    jobs = {}
    filters: Sequence[str | None] = kinds or (None,)
    read = map(ParameterFile.read, files)
    named = dict(zip(distinct_names(files), read, strict=True)) if files else {"": None}
    for name, file in named.items():
        for kind in filters:
            label = "_".join([name] * (len(files) > 1) + [str(kind)] * (len(kinds) > 1))
            jobs[label] = replace(job, setup=replace(job.setup, params=file, kind=kind))
    return jobs


def run_all(jobs: Mapping[str, Job], folder: Path, processes: int | None) -> Iterator[Run]:
    """One that cannot run is given with its reason, and the others go on."""
    from estimator_nodes.offline.workers import Workers

    with Workers(processes) as workers:
        yield from workers.map(
            _run, [(job.portable(), folder.absolute(), label) for label, job in jobs.items()]
        )


def _run(job: Job, folder: Path, label: str) -> Run:
    try:
        run = job.run(folder / label)[-1]  # of a stack, the estimator that has the last word
    except Exception as error:
        return Run(label, Trail.of([]), summary=_failure(job, folder / label, error))
    run.label = label
    return run


def _failure(job: Job, folder: Path, error: Exception) -> Summary:
    rmtree(folder, ignore_errors=True)
    return Summary(str(job.bag), warnings=[Remark("error", explain_failure(error))])
