"""What `estimator check` does with a bag, and prints: a table of topics, the TF tree, and its findings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import typer

from estimator_nodes.clock import seconds
from estimator_nodes.core.settings.parameter_files import ParameterFile
from estimator_nodes.core.survey.checks import MissingMount, MissingVariance
from estimator_nodes.core.survey.streams import Remark, Stream
from estimator_nodes.core.survey.survey import STATIC, Survey
from estimator_nodes.errors import InputError
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.offline.bags import Bag
from estimator_nodes.offline.check import findings_in, survey_of
from estimator_nodes.offline.check.dry_run import DryRun
from estimator_nodes.offline.check.proposal import omissions, propose
from estimator_nodes.offline.cli.console import progress_bar, remark, say, show_table
from estimator_nodes.offline.replay.selection import Window
from estimator_nodes.offline.replay.setup import Setup
from estimator_nodes.offline.tables import Row

_DEEPEST = 50


def examine(bag: Bag, setup: Setup, window: Window, write: Path | None) -> list[Remark]:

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


def _still_holds(finding: Remark, dry_run: DryRun, is_users_own: bool) -> bool:

    if isinstance(finding, MissingMount):
        return finding.topic in dry_run.topics
    return not (is_users_own and isinstance(finding, MissingVariance))


def _write(path: Path, text: str, setup: Setup, bag: Bag) -> DryRun:
    """Even if a node refuses it, but only once the files that it names have been read, and so are spared."""

    try:
        return DryRun(replace(setup, params=ParameterFile.read(path, text)), bag)
    finally:
        with atomic_write(path, overwrite=True) as file:
            file.write(text)
        say(f"The configuration is in {path}")


def _survey(bag: Bag, setup: Setup, window: Window) -> Survey:

    with progress_bar("Reading") as progress:
        survey = survey_of(bag, window, setup.mounts, progress)
    say(f"{bag.path}: {len(bag):,} messages in {seconds(bag.end - bag.start):,.1f} s")
    say("")
    show_table(_topic_rows(bag, survey), left=3)
    for line in [*(list(_tree_lines(survey)) or ["There is no TF."]), ""]:
        say(line)
    return survey


def conclude(findings: Sequence[Remark]) -> None:

    counts = {}
    for level in ("error", "warning", "info"):
        texts = [each.text for each in findings if each.level == level]
        for text in texts:
            remark(level, text, stderr=False)
        counts[level] = f"{len(texts) or 'no'} {level}{'s' * (len(texts) != 1)}"
    say(f"Found {counts['error']} and {counts['warning']}.")
    if any(each.level == "error" for each in findings):
        raise typer.Exit(1)


def _topic_rows(bag: Bag, survey: Survey) -> list[Row]:
    rows = []
    for name, topic in bag.topics.items():
        stream = survey.topics.get(name)
        row = {"topic": name, "type": topic.type.rpartition("/")[2], "frame": stream.frame if stream else ""}
        row["messages"] = f"{topic.messages:,}"
        rows.append(row | (_timing(stream) if stream and stream.count else {"rate": "", "delay": ""}))
    return rows


def _tree_lines(survey: Survey) -> Iterator[str]:
    """A frame with two parents is drawn under both."""
    children = {child for _, child, _ in survey.edges}
    parents = sorted({parent for parent, _, _ in survey.edges}, key=lambda frame: (frame in children, frame))
    drawn: set[str] = set()
    for root in parents:
        if root not in drawn:
            yield root
            yield from _branches(survey, root, "", drawn)


def _branches(survey: Survey, frame: str, indent: str, drawn: set[str]) -> Iterator[str]:
    if frame in drawn or len(indent) > 3 * _DEEPEST:
        return
    drawn.add(frame)
    below = sorted(key for key in survey.edges if key[0] == frame)
    for key in below:
        _, child, kind = key
        last = key == below[-1]
        timing = _timing(survey.edges[key])
        how = STATIC if kind == STATIC else f"{timing['rate']}, delay {timing['delay']}"
        yield f"{indent}{'└─' if last else '├─'} {child}  ({how})"
        yield from _branches(survey, child, indent + ("   " if last else "│  "), drawn)


def _timing(stream: Stream) -> Row:
    rate, delay = stream.rate, stream.delay
    cells = {"rate": f"{rate:,.1f} Hz" if rate else "once", "delay": "no stamp"}
    if delay is not None:
        cells["delay"] = f"{round(1000 * delay)} ms" if abs(delay) < 10 else f"{delay:,.0f} s"
    return cells
