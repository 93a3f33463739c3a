"""`estimator compare`."""

from pathlib import Path
from typing import Annotated

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.shared import RunOptions, with_shared_options

Files = Annotated[
    list[Path] | None, o.option("Estimator", "FILE", "A parameter file. Repeatable.", "--params")
]
Kinds = Annotated[
    list[str] | None,
    o.option("Estimator", "KIND", "ekf, iekf, eif, ukf, pf or histogram. Repeatable.", "--filter"),
]
Truth = Annotated[Path | None, o.option("Bag", "FILE", "True poses, TUM or CSV.")]


@with_shared_options
def compare(
    bag: o.BagPath,
    *,
    out: o.Out,
    files: Files = None,
    kinds: Kinds = None,
    shared: RunOptions,
    truth: Truth = None,
    no_report: o.NoReport = False,
    overwrite: o.Overwrite = False,
    processes: o.Jobs = None,
) -> None:
    """Run several filters or parameter files on one bag, for one table and one report."""
    from estimator_nodes.offline.cli.console import progress_bar
    from estimator_nodes.offline.cli.results import conclude
    from estimator_nodes.offline.comparison import contenders, run_all
    from estimator_nodes.offline.replay.folders import results_folder, write_overview
    from estimator_nodes.offline.replay.job import Job

    common = Job(bag, shared.setup(), shared.window, [truth] if truth else [], detailed=not no_report)
    jobs = contenders(common, files or [], list(dict.fromkeys(kinds or [])))
    if len(jobs) < 2:
        raise InputError("There is nothing to compare; give --filter or --params at least twice.")
    for job in jobs.values():
        job.setup.configure()  # a slip of the pen should not wait for the other runs
    with results_folder(out, overwrite) as folder, progress_bar("Comparing") as progress:
        runs = []
        for run in run_all(jobs, folder, processes):
            runs.append(run)
            progress(len(runs) / len(jobs))
        if not any(run.summary.node for run in runs):
            raise InputError(runs[0].summary.warnings[0].text)
        summaries = {run.label: run.summary for run in runs}
        write_overview(folder, summaries)
        if not no_report:
            from estimator_nodes.offline.report import write_report

            write_report(folder / "report.html", bag.as_posix(), runs)
    conclude(summaries, out)
