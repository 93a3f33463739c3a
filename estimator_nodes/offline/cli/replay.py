"""`estimator replay`."""

from collections.abc import Sequence
from pathlib import Path

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o


def replay(
    bags: o.BagPaths,
    out: o.Out,
    params: o.Params = None,
    node: o.NodeName = None,
    kind: o.Kind = None,
    map_file: o.MapFile = None,
    landmarks: o.Landmarks = None,
    initial_pose: o.InitialPose = None,
    assignments: o.Assignments = None,
    mounts: o.Mounts = None,
    remappings: o.Remappings = None,
    start: o.Start = 0.0,
    duration: o.Duration = None,
    truths: o.Truths = None,
    namespaces: o.Namespaces = None,
    link_delay: o.LinkDelay = 0.0,
    link_loss: o.LinkLoss = 0.0,
    link_duplication: o.LinkDuplication = 0.0,
    no_report: o.NoReport = False,
    record: o.RecordBag = False,
    overwrite: o.Overwrite = False,
    processes: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Run an estimator on a bag, as its node would have run on the robot."""
    from estimator_nodes.offline.cli.console import progress_bar, say
    from estimator_nodes.offline.cli.results import show_results
    from estimator_nodes.offline.replay.batch import replay_many, replay_one
    from estimator_nodes.offline.replay.folders import results_folder, write_overview
    from estimator_nodes.offline.replay.job import Job
    from estimator_nodes.offline.replay.link import LinkQuality
    from estimator_nodes.offline.replay.selection import Window
    from estimator_nodes.offline.replay.setup import Setup

    overrides = o.overrides_from(map_file, landmarks, initial_pose, assignments)
    link = LinkQuality(link_delay, link_loss, link_duplication)
    remapped, mounted = o.pairs_from(remappings, "--remap"), o.mounts_from(mounts)
    setup = Setup(params, node, kind, overrides, namespaces or (), remapped, mounted, link)
    jobs = [
        Job(bag, setup, Window(start, duration), own, detailed=not no_report, record=record)
        for bag, own in zip(bags, truths_by_bag(truths, len(bags), len(namespaces or ()) or 1), strict=True)
    ]
    inputs = [*bags, *(truths or ()), params, map_file, landmarks]
    with results_folder(out, overwrite, inputs) as folder, progress_bar("Replaying") as progress:
        if len(jobs) == 1 and not scheduler:
            summaries = replay_one(jobs[0], folder, progress)
        else:
            setup.configure()  # a mistake here would fail every bag alike
            summaries = {}
            for done, more in enumerate(replay_many(jobs, folder, processes, scheduler), 1):
                summaries |= more
                progress(done / len(jobs))
            write_overview(folder, summaries)
    show_results(summaries)
    say(f"Results are in {out}." if no_report or len(jobs) > 1 else f"The report is {out / 'report.html'}")
    if not all(summary.estimates for summary in summaries.values()):
        raise typer.Exit(1)


def truths_by_bag(truths: Sequence[Path] | None, bags: int, robots: int = 1) -> list[Sequence[Path]]:
    if truths and len(truths) != bags * robots:
        raise InputError(
            f"--truth must be given once for each bag and namespace, in order: "
            f"{bags * robots} in all, not {len(truths)}."
        )
    return [(truths or [])[index * robots : (index + 1) * robots] for index in range(bags)]
