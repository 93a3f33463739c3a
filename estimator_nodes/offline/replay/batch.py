"""Replaying one bag with its reports, or many bags of which any may fail."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from shutil import rmtree

from estimator_nodes.offline.replay.folders import distinct_names, write_overview
from estimator_nodes.offline.replay.job import Job, Progress, explain_failure
from estimator_nodes.offline.summary import Summary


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
    from estimator_nodes.offline.workers import Workers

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
