"""The commands, and what becomes of a mistake in one."""

import sys
from collections.abc import Sequence

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import sparing_inputs
from estimator_nodes.offline.cli.check import check
from estimator_nodes.offline.cli.compare import compare
from estimator_nodes.offline.cli.compile import compile_kernels
from estimator_nodes.offline.cli.demo import demo
from estimator_nodes.offline.cli.map import make_map
from estimator_nodes.offline.cli.replay import replay
from estimator_nodes.offline.cli.sample import sample
from estimator_nodes.offline.cli.shared import join_mounts
from estimator_nodes.offline.cli.tune import tune

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(demo)
app.command()(sample)
app.command()(check)
app.command()(replay)
app.command()(compare)
app.command()(tune)
app.command("map")(make_map)
app.command("compile")(compile_kernels)


@app.callback()
def _estimator() -> None:
    """Check, replay, compare and tune state estimators on recorded bags. Needs no ROS."""


def run(arguments: Sequence[str]) -> None:
    try:
        with sparing_inputs():
            app(join_mounts(arguments), prog_name="estimator")
    except InputError as error:
        from estimator_nodes.offline.cli.console import printable

        print(printable(str(error)), file=sys.stderr)
        raise SystemExit(1) from None
    except MemoryError:
        print("Memory ran out; use a coarser map, fewer particles or fewer --jobs.", file=sys.stderr)
        raise SystemExit(1) from None
