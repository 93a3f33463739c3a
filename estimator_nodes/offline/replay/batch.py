"""Replays with their reports: of one bag, of many, or by several estimators. Among many, any may fail."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from shutil import rmtree

from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.offline.replay.folders import distinct_names, write_overview
from estimator_nodes.offline.replay.job import Job, Progress, explain_failure
from estimator_nodes.offline.summary import Run, Summary
from estimator_nodes.offline.trail import Trail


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
        rmtree(folder / name, ignore_errors=True)
        return {name: Summary.of_failure(job.bag, explain_failure(error))}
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
        rmtree(folder / label, ignore_errors=True)
        return Run(label, Trail.of([]), summary=Summary.of_failure(job.bag, explain_failure(error)))
    run.label = label
    return run
