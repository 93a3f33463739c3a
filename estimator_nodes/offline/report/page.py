"""Putting the page together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2

from estimator_nodes.core.settings.parameter_files import value_text
from estimator_nodes.files.atomic import atomic_write
from estimator_nodes.offline.report import time_plots
from estimator_nodes.offline.report.path_plot import draw_paths
from estimator_nodes.offline.report.style import picture
from estimator_nodes.offline.report.verdict import judge, judge_stack, judge_together
from estimator_nodes.offline.summary import Run, Summary
from estimator_nodes.offline.tables import input_rows, other_rows, result_row, stretch_rows


def write_report(
    path: Path, title: str, runs: Sequence[Run], details: bool = True, is_stack: bool = False
) -> None:
    """Several runs get an overview and then, with `details`, each its own plots."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["parameter"] = lambda value: "not set" if value is None else value_text(value)
    chapters = [_chapter(run, plotted=details or len(runs) == 1) for run in runs]
    overview = _overview(runs, chapters, is_stack) if len(runs) > 1 else None
    page = templates.get_template("page.html").render(title=title, chapters=chapters, overview=overview)
    with atomic_write(path, "wb") as file:
        file.write(page.encode(errors="replace"))


def _overview(runs: Sequence[Run], chapters: Sequence[dict[str, Any]], is_stack: bool) -> dict[str, Any]:
    """A stack's estimators work in different frames, so only its result is drawn."""
    drawn = [run for run in (runs[-1:] if is_stack else runs) if len(run.trail)]
    verdicts, others = (
        [chapter["verdict"] for chapter in chapters],
        chapters[-1]["others"] if is_stack else [],
    )
    return {
        "verdict": (judge_stack if is_stack else judge_together)(runs, verdicts),
        "rows": [*(chapter["figures"] for chapter in chapters), *others],
        "whose": f"{runs[-1].label}'s" if is_stack else "Each run's",
        "paths": drawn and picture(draw_paths, drawn),
        "distances": any(run.errors for run in drawn) and picture(time_plots.draw_distances, drawn),
    }


def _chapter(run: Run, plotted: bool) -> dict[str, Any]:
    return {
        "run": run,
        "verdict": judge(run),
        "figures": result_row(run.label, _completed(run)),
        "others": other_rows(run.summary),
        "inputs": input_rows(run.summary),
        "stretches": stretch_rows(run.summary),
        "plots": _plots(run) if plotted and len(run.trail) else {},
        "changed": [each for each in run.parameters if each.value != each.default],
    }


def _completed(run: Run) -> Summary:
    """A run that no replay made has a trail, but no summary of it."""
    tracking = int((run.trail.statuses == "tracking").sum())
    errors = run.errors.figures() if run.errors else {}
    return replace(run.summary, estimates=len(run.trail), statuses={"tracking": tracking}, errors=errors)


def _plots(run: Run) -> dict[str, str]:
    plots = {"path": picture(draw_paths, [run]), "status": picture(time_plots.draw_status, run)}
    if run.errors:
        plots["errors"] = picture(time_plots.draw_errors, run.trail, run.errors)
    else:
        plots["uncertainty"] = picture(time_plots.draw_uncertainty, run.trail)
    if run.trail.rows[:, 2:5].any():
        plots["height"] = picture(time_plots.draw_height_and_tilt, run.trail)
    if run.innovations:
        plots["innovations"] = picture(time_plots.draw_innovations, run)
    if run.calibrations:
        plots["calibrations"] = picture(time_plots.draw_calibrations, run)
    return plots
