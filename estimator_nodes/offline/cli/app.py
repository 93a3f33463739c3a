"""The commands, and what becomes of a mistake in one."""

import sys
from collections.abc import Sequence
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import sparing_inputs
from estimator_nodes.offline.cli.check import check
from estimator_nodes.offline.cli.console import printable
from estimator_nodes.offline.cli.first_steps import compile_kernels, demo, sample
from estimator_nodes.offline.cli.map import make_map
from estimator_nodes.offline.cli.replay import compare, replay
from estimator_nodes.offline.cli.shared import join_mounts
from estimator_nodes.offline.cli.tune import tune


class _BareFlags:
    """Typer's help shows `<bool>` beside a flag, as if it took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for each in parameters:
            each.metavar = "" if getattr(each, "is_flag", False) else each.metavar
        return parameters


class _Command(_BareFlags, TyperCommand):
    pass


class _Group(_BareFlags, TyperGroup):
    pass


app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (demo, sample, check, replay, compare, tune):
    app.command(cls=_Command)(command)
app.command("map", cls=_Command)(make_map)
app.command("compile", cls=_Command)(compile_kernels)


@app.callback()
def _estimator() -> None:
    """Check, replay, compare and tune state estimators on recorded bags. Needs no ROS."""


def run(arguments: Sequence[str]) -> None:
    try:
        with sparing_inputs():
            app(join_mounts(arguments), prog_name="estimator")
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        raise SystemExit(1) from None
    except MemoryError:
        print("Memory ran out; use a coarser map, fewer particles or fewer --jobs.", file=sys.stderr)
        raise SystemExit(1) from None
