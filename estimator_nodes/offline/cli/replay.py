"""`estimator replay` and `estimator compare`, and their outcome in the terminal."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.console import progress_bar, remark, say, show_table
from estimator_nodes.offline.cli.shared import RunOptions, truths_by_bag, with_shared_options

if TYPE_CHECKING:
    from estimator_nodes.offline.summary import Summary

LinkDelay = Annotated[float, o.option("Team", "SECONDS", "How long a message between robots takes.")]
LinkLoss = Annotated[float, o.option("Team", "SHARE", "The chance that it is lost, from 0 to 1.")]
LinkDuplication = Annotated[float, o.option("Team", "SHARE", "The chance that it arrives twice.")]
RecordBag = Annotated[bool, o.option("Output", None, "Also write the output topics as a bag.", "--bag")]
Smooth = Annotated[bool, o.option("Output", None, "Also write the best path in hindsight.", "--smooth")]

Files = Annotated[
    list[Path] | None, o.option("Estimator", "FILE", "A parameter file. Repeatable.", "--params")
]
Kinds = Annotated[
    list[str] | None,
    o.option("Estimator", "KIND", "ekf, iekf, eif, ukf, pf or histogram. Repeatable.", "--filter"),
]
Truth = Annotated[Path | None, o.option("Bag", "FILE", "True poses, TUM or CSV.")]


@with_shared_options
def replay(
    bags: o.BagPaths,
    *,
    out: o.Out,
    params: o.Params = None,
    kind: o.Kind = None,
    shared: RunOptions,
    truths: o.Truths = None,
    namespaces: o.Namespaces = None,
    link_delay: LinkDelay = 0.0,
    link_loss: LinkLoss = 0.0,
    link_duplication: LinkDuplication = 0.0,
    no_report: o.NoReport = False,
    record: RecordBag = False,
    smooth: Smooth = False,
    overwrite: o.Overwrite = False,
    processes: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Run an estimator on a bag, as its node would have run on the robot."""
    from estimator_nodes.offline.replay.driver import LinkQuality
    from estimator_nodes.offline.replay.job import Job, replay_many, replay_one
    from estimator_nodes.offline.replay.outputs import results_folder, write_overview

    link = LinkQuality(link_delay, link_loss, link_duplication)
    setup = replace(shared.setup(params, kind, namespaces), link=link)
    jobs = [
        Job(bag, setup, shared.window, own, detailed=not no_report, record=record, smooth=smooth)
        for bag, own in truths_by_bag(truths, bags, namespaces)
    ]
    with results_folder(out, overwrite) as folder, progress_bar("Replaying") as progress:
        if len(jobs) == 1 and not scheduler:
            summaries = replay_one(jobs[0], folder, progress)
        else:
            setup.configure()  # a mistake here would fail every bag alike
            summaries = {}
            for done, more in enumerate(replay_many(jobs, folder, processes, scheduler), 1):
                summaries |= more
                progress(done / len(jobs))
            write_overview(folder, summaries)
    _conclude(summaries, out)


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
    from estimator_nodes.offline.replay.job import Job, contenders, run_all
    from estimator_nodes.offline.replay.outputs import results_folder, write_overview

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
    _conclude(summaries, out)


def _conclude(summaries: Mapping[str, "Summary"], out: Path) -> None:
    """The warnings follow the tables, which would push them out of sight."""
    from estimator_nodes.offline.tables import input_rows, other_rows, result_row, stretch_rows

    if len(summaries) == 1:
        show_table(input_rows(*summaries.values()))
    rows = []
    for label, summary in summaries.items():
        rows += [result_row(label + " (partial)" * summary.partial, summary), *other_rows(summary)]
    show_table(rows)
    for label, summary in summaries.items():
        source = f"{label}: " if len(summaries) > 1 else ""
        for row in stretch_rows(summary):
            say(source + "{status} for {for} ({when}): {why}".format_map(row))
        for each in summary.warnings:
            remark(each.level, source + each.text + (f" ({each.count:,} times)" if each.count > 1 else ""))
    report = out / "report.html"
    say(f"The report is {report}" if report.exists() else f"The results are in {out}")
    if not all(summary.estimates for summary in summaries.values()):
        raise typer.Exit(1)
