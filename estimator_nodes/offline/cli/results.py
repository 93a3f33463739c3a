"""The outcome of one run or several, in the terminal."""

from collections.abc import Mapping
from pathlib import Path

import typer

from estimator_nodes.offline.cli.console import remark, say, show_table
from estimator_nodes.offline.summary import Summary
from estimator_nodes.offline.tables import input_rows, other_rows, result_row, stretch_rows


def conclude(summaries: Mapping[str, Summary], out: Path) -> None:
    """The warnings follow the tables, which would push them out of sight."""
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
