"""`estimator replay`."""

from dataclasses import replace
from typing import Annotated

from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.shared import RunOptions, truths_by_bag, with_shared_options

LinkDelay = Annotated[float, o.option("Team", "SECONDS", "How long a message between robots takes.")]
LinkLoss = Annotated[float, o.option("Team", "SHARE", "The chance that it is lost, from 0 to 1.")]
LinkDuplication = Annotated[float, o.option("Team", "SHARE", "The chance that it arrives twice.")]
RecordBag = Annotated[bool, o.option("Output", None, "Also write the output topics as a bag.", "--bag")]
Smooth = Annotated[bool, o.option("Output", None, "Also write the best path in hindsight.", "--smooth")]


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
    from estimator_nodes.offline.cli.console import progress_bar
    from estimator_nodes.offline.cli.results import conclude
    from estimator_nodes.offline.replay.batch import replay_many, replay_one
    from estimator_nodes.offline.replay.folders import results_folder, write_overview
    from estimator_nodes.offline.replay.job import Job
    from estimator_nodes.offline.replay.link import LinkQuality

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
    conclude(summaries, out)
