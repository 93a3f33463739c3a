"""The outcome of one run or several, in the terminal."""

from collections.abc import Mapping

from estimator_nodes.offline.cli.console import remark, show_table
from estimator_nodes.offline.summary import Summary
from estimator_nodes.offline.tables import input_rows, result_row


def show_results(summaries: Mapping[str, Summary]) -> None:
    for label, summary in summaries.items():
        for each in summary.warnings:
            source = f"{label}: " if len(summaries) > 1 else ""
            remark(each.level, source + each.text + (f" ({each.count:,} times)" if each.count > 1 else ""))
        if len(summaries) == 1:
            show_table(input_rows(summary))
    show_table([result_row(label + " (partial)" * each.partial, each) for label, each in summaries.items()])
