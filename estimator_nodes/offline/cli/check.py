"""`estimator check`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.shared import RunOptions, with_shared_options

if TYPE_CHECKING:
    from estimator_nodes.core.survey.streams import Remark
    from estimator_nodes.core.survey.survey import Survey
    from estimator_nodes.offline.bags import Bag
    from estimator_nodes.offline.check.dry_run import DryRun
    from estimator_nodes.offline.replay.selection import Window
    from estimator_nodes.offline.replay.setup import Setup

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
    from estimator_nodes.offline.replay.folders import check_output_file

    if write and (params or not bag):
        raise InputError("--write makes a new file from a bag; give a bag, and no --params.")
    if write:
        check_output_file(write, overwrite)
    setup = shared.setup(params, kind, [namespace] if namespace else [])
    if bag:
        with Bag(bag) as opened:
            findings = _examine(opened, setup, shared.window, write)
    elif params:
        findings = list(DryRun(setup, None).findings(shared.window))
    else:
        raise InputError("There is nothing to check; give a bag, --params FILE, or both.")
    _conclude(findings)


def _examine(bag: "Bag", setup: "Setup", window: "Window", write: Path | None) -> list["Remark"]:
    from estimator_nodes.core.survey.streams import Remark
    from estimator_nodes.offline.check import findings_in
    from estimator_nodes.offline.check.dry_run import DryRun
    from estimator_nodes.offline.check.proposal import omissions, propose
    from estimator_nodes.offline.cli.console import say

    survey = _survey(bag, setup, window)
    if isinstance(restamped := setup.overrides.get("restamp_topics"), list):
        survey.restamped = [str(name) for name in restamped]
    try:
        for namespace in setup.namespaces:
            survey.keep_robot(namespace)
        if not (write or setup.params):
            return list(findings_in(bag, survey))
        dry_run = _write(write, propose(survey, setup.overrides), setup, bag) if write else DryRun(setup, bag)
    except InputError as error:
        return [*findings_in(bag, survey), Remark("error", str(error))]
    survey.restamped = dry_run.restamped
    if setup.params:  # a fault of a sensor that the file does not use is no concern
        survey.keep_only(dry_run.topics)
    say("Trying the configuration. A first run compiles kernels, which takes a while.")
    left_out = omissions(survey, setup.overrides) if write else ()
    findings = (each for each in findings_in(bag, survey) if _still_holds(each, dry_run, bool(setup.params)))
    return [*findings, *left_out, *dry_run.findings(window)]


def _still_holds(finding: "Remark", dry_run: "DryRun", is_users_own: bool) -> bool:
    from estimator_nodes.core.survey.checks import MissingMount, MissingVariance

    if isinstance(finding, MissingMount):
        return finding.topic in dry_run.topics
    return not (is_users_own and isinstance(finding, MissingVariance))


def _write(path: Path, text: str, setup: "Setup", bag: "Bag") -> "DryRun":
    """Even if a node refuses it, but only once the files that it names have been read, and so are spared."""
    from dataclasses import replace

    from estimator_nodes.core.settings.parameter_files import ParameterFile
    from estimator_nodes.files.atomic import atomic_write
    from estimator_nodes.offline.check.dry_run import DryRun
    from estimator_nodes.offline.cli.console import say

    try:
        return DryRun(replace(setup, params=ParameterFile.read(path, text)), bag)
    finally:
        with atomic_write(path, overwrite=True) as file:
            file.write(text)
        say(f"The configuration is in {path}")


def _survey(bag: "Bag", setup: "Setup", window: "Window") -> "Survey":
    from estimator_nodes.clock import seconds
    from estimator_nodes.offline.check import survey_of
    from estimator_nodes.offline.check.listing import topic_rows, tree_lines
    from estimator_nodes.offline.cli.console import progress_bar, say, show_table

    with progress_bar("Reading") as progress:
        survey = survey_of(bag, window, setup.mounts, progress)
    say(f"{bag.path}: {len(bag):,} messages in {seconds(bag.end - bag.start):,.1f} s")
    say("")
    show_table(topic_rows(bag, survey), left=3)
    for line in [*(list(tree_lines(survey)) or ["There is no TF."]), ""]:
        say(line)
    return survey


def _conclude(findings: Sequence["Remark"]) -> None:
    from estimator_nodes.offline.cli.console import remark, say

    counts = {}
    for level in ("error", "warning", "info"):
        texts = [each.text for each in findings if each.level == level]
        for text in texts:
            remark(level, text, stderr=False)
        counts[level] = f"{len(texts) or 'no'} {level}{'s' * (len(texts) != 1)}"
    say(f"Found {counts['error']} and {counts['warning']}.")
    if any(each.level == "error" for each in findings):
        raise typer.Exit(1)
