"""`estimator check`."""

from pathlib import Path
from typing import Annotated

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.shared import RunOptions, with_shared_options

OptionalBag = Annotated[
    Path | None,
    typer.Argument(metavar="BAG", help="Leave it out to check --params alone.", show_default=False),
]
Write = Annotated[Path | None, o.option("Output", "FILE", "Write a configuration for this robot.")]


@with_shared_options
def check(
    bag: OptionalBag = None,
    *,
    write: Write = None,
    overwrite: o.Overwrite = False,
    params: o.Params = None,
    kind: o.Kind = None,
    shared: RunOptions,
    namespace: Annotated[str | None, o.option("Bag", "NS", "Which robot, if the bag holds several.")] = None,
) -> None:
    """List a bag's sensors and frames, find what will go wrong, and say what to change."""
    from estimator_nodes.offline.bags import Bag
    from estimator_nodes.offline.check.dry_run import DryRun
    from estimator_nodes.offline.cli.examination import conclude, examine
    from estimator_nodes.offline.replay.outputs import check_output_file

    if write and (params or not bag):
        raise InputError("--write makes a new file from a bag; give a bag, and no --params.")
    if write:
        check_output_file(write, overwrite)
    setup = shared.setup(params, kind, [namespace] if namespace else [])
    if bag:
        with Bag(bag) as opened:
            findings = examine(opened, setup, shared.window, write)
    elif params:
        findings = list(DryRun(setup, None).findings(shared.window))
    else:
        raise InputError("There is nothing to check; give a bag, --params FILE, or both.")
    conclude(findings)
