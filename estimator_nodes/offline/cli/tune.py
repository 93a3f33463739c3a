"""`estimator tune`."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli import options as o
from estimator_nodes.offline.cli.console import progress_bar, remark, say, show_table
from estimator_nodes.offline.cli.shared import RunOptions, assigned_values, truths_by_bag, with_shared_options

if TYPE_CHECKING:
    from estimator_nodes.offline.tuning.knobs import Knob
    from estimator_nodes.offline.tuning.trial import Trial

Out = Annotated[Path, o.option("Output", "FILE", "The parameter file to write; else tuned.yaml.")]
Fit = Annotated[
    list[str] | None, o.option("Tuning", "NAME", "Fit only these; * is a wildcard. Repeatable.", "--fit")
]
HoldOut = Annotated[float, o.option("Tuning", "SHARE", "The end of each bag that is not fitted; else 0.5.")]
Rounds = Annotated[int, o.option("Tuning", "N", "Stop after so many at the latest; else 4.")]

_FIGURES = {"rmse": "RMSE (m)", "nees": "NEES", "nis": "NIS (1 is honest)", "cost": "−log likelihood"}


@with_shared_options
def tune(
    bags: o.BagPaths,
    *,
    out: Out = Path("tuned.yaml"),
    params: o.Params = None,
    kind: o.Kind = None,
    shared: RunOptions,
    truths: o.Truths = None,
    namespaces: o.Namespaces = None,
    fit: Fit = None,
    hold_out: HoldOut = 0.5,
    rounds: Rounds = 4,
    overwrite: o.Overwrite = False,
    processes: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Fit the noise parameters: to the truth if it is given, and else to the sensors themselves."""
    from estimator_nodes.files.trajectories import read_trajectory
    from estimator_nodes.offline.replay.outputs import check_output_file
    from estimator_nodes.offline.tuning.knobs import knobs_of, write_tuned
    from estimator_nodes.offline.tuning.trial import Trial

    if not 0 < hold_out < 1 or rounds < 1:
        raise InputError("--hold-out must be above 0 and below 1, and --rounds at least 1.")
    check_output_file(out, overwrite)
    setup = shared.setup(params, kind, namespaces)
    configurations = setup.configure()
    trials = [
        Trial(bag.absolute(), setup, shared.window, list(map(read_trajectory, own)), 1 - hold_out)
        for bag, own in truths_by_bag(truths, bags, namespaces)
    ]
    assigned = assigned_values(shared.assignments)
    comment = f"Noise fitted by `estimator tune`, to {'the truth' if truths else 'the innovations'}."

    def save(values: Mapping[str, Any]) -> None:
        write_tuned(out, setup.params, configurations, {**assigned, **values}, comment)

    _fit(trials, knobs_of(configurations, fit or ()), rounds, save, processes, scheduler)
    say(f"The parameters are in {out}")


def _fit(
    trials: Sequence["Trial"],
    knobs: Sequence["Knob"],
    rounds: int,
    save: Callable[[Mapping[str, Any]], None],
    processes: int | None,
    scheduler: str | None,
) -> None:

    from estimator_nodes.offline.tuning.tuner import Tuner
    from estimator_nodes.offline.workers import Workers

    values: Mapping[str, Any] = {}
    replays = count(1)

    def advance() -> None:
        """How many replays a round takes shows only on the way, so the bar eases towards its end."""
        progress((finished + 1 - 0.88 ** (next(replays) / len(trials))) / (rounds + 1))

    finished = 0
    try:
        with Workers(processes, scheduler) as workers, progress_bar("Tuning") as progress:
            tuner = Tuner(trials, knobs, workers, advance)
            for text in tuner.warnings:
                remark("warning", text)
            save(values)
            for finished, values in enumerate(tuner.improvements(rounds), 1):
                replays = count(1)
                save(values)  # at once, so that even a killed run keeps its best
                say(f"Round {finished} of at most {rounds} is saved.")
    except KeyboardInterrupt:
        remark(
            "warning",
            "Interrupted. " + ("The best result so far is saved." if values else "Nothing is fitted yet."),
        )
        raise typer.Exit(130) from None
    _show(knobs, values, tuner.before, tuner.after)


def _show(
    knobs: Sequence["Knob"],
    values: Mapping[str, Any],
    before: Mapping[str, float],
    after: Mapping[str, float],
) -> None:

    show_table([row for knob in knobs if (row := _change(knob, values))])
    rows = []
    for when, figures in (("before", before), ("after", after)):
        cells = {title: f"{figures[key]:.3g}" for key, title in _FIGURES.items() if key in figures}
        rows.append({"on data not fitted": when} | cells)
    show_table(rows)
    if not values:
        remark(
            "info",
            "No change did better on the data that was not fitted, so the parameters are as they were; "
            "a longer, more varied run may tell more.",
        )


def _change(knob: "Knob", values: Mapping[str, Any]) -> dict[str, str] | None:
    declared = knob.declaration
    chosen = declared.value, values.get(knob.key, declared.value)
    old, new = ("not set" if value is None else f"{knob.read(value):.4g}" for value in chosen)
    if old == new:
        return None
    return {"parameter": knob.label, "before": old, "after": new, "unit": declared.unit}
