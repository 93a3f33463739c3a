"""Several estimators on one bag."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from shutil import rmtree

from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.offline.replay.folders import distinct_names
from estimator_nodes.offline.replay.job import Job, explain_failure
from estimator_nodes.offline.run import Run
from estimator_nodes.offline.summary import Summary
from estimator_nodes.offline.trail import Trail
from estimator_nodes.offline.workers import Workers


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
    with Workers(processes) as workers:
        yield from workers.map(_run, [(job, folder, label) for label, job in jobs.items()])


def _run(job: Job, folder: Path, label: str) -> Run:
    try:
        run = job.run(folder / label)[-1]  # of a stack, the estimator that has the last word
    except Exception as error:
        rmtree(folder / label, ignore_errors=True)
        return Run(label, Trail.of([]), summary=Summary.of_failure(job.bag, explain_failure(error)))
    run.label = label
    return run
