"""`estimator compare`."""

from pathlib import Path
from typing import Annotated

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o

Files = Annotated[
    list[Path] | None, o.option("Estimator", "FILE", "A parameter file. Repeatable.", "--params")
]
Kinds = Annotated[
    list[str] | None,
    o.option("Estimator", "KIND", "ekf, iekf, eif, ukf, pf or histogram. Repeatable.", "--filter"),
]
Truth = Annotated[Path | None, o.option("Bag", "FILE", "True poses, TUM or CSV.")]


def compare(
    bag: o.BagPath,
    out: o.Out,
    files: Files = None,
    kinds: Kinds = None,
    node: o.NodeName = None,
    map_file: o.MapFile = None,
    landmarks: o.Landmarks = None,
    initial_pose: o.InitialPose = None,
    assignments: o.Assignments = None,
    mounts: o.Mounts = None,
    remappings: o.Remappings = None,
    start: o.Start = 0.0,
    duration: o.Duration = None,
    truth: Truth = None,
    no_report: o.NoReport = False,
    overwrite: o.Overwrite = False,
    processes: o.Jobs = None,
) -> None:
    """Run several filters or parameter files on one bag, for one table and one report."""
    from estimator_nodes.offline.cli.console import progress_bar, say
    from estimator_nodes.offline.cli.results import show_results
    from estimator_nodes.offline.comparison import contenders, run_all
    from estimator_nodes.offline.replay.folders import results_folder, write_overview
    from estimator_nodes.offline.replay.job import Job
    from estimator_nodes.offline.replay.selection import Window
    from estimator_nodes.offline.replay.setup import Setup

    overrides = o.overrides_from(map_file, landmarks, initial_pose, assignments)
    setup = Setup(None, node, None, overrides, (), o.pairs_from(remappings, "--remap"), o.mounts_from(mounts))
    common = Job(bag, setup, Window(start, duration), [truth] if truth else [], detailed=not no_report)
    jobs = contenders(common, files or [], list(dict.fromkeys(kinds or [])))
    if len(jobs) < 2:
        raise InputError("There is nothing to compare; give --filter or --params at least twice.")
    for job in jobs.values():
        job.setup.configure()  # a slip of the pen should not wait for the other runs
    inputs = [bag, truth, map_file, landmarks, *(files or ())]
    with results_folder(out, overwrite, inputs) as folder, progress_bar("Comparing") as progress:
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
    show_results(summaries)
    say(f"Results are in {out}" if no_report else f"The report is {out / 'report.html'}")
    if not all(summary.estimates for summary in summaries.values()):
        raise typer.Exit(1)
