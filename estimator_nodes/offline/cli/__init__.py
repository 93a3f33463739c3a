"""The `estimator` command. Commands import what is heavy only when they run, so `--help` is quick."""

import atexit
import gc
import signal
import sys
from collections.abc import Sequence

import typer

from estimator_nodes.errors import InputError
from estimator_nodes.offline.cli.check import check
from estimator_nodes.offline.cli.compare import compare
from estimator_nodes.offline.cli.compile import compile_kernels
from estimator_nodes.offline.cli.demo import demo
from estimator_nodes.offline.cli.map import make_map
from estimator_nodes.offline.cli.options import join_mounts
from estimator_nodes.offline.cli.replay import replay
from estimator_nodes.offline.cli.tune import tune

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(check)
app.command()(demo)
app.command()(replay)
app.command()(compare)
app.command()(tune)
app.command("map")(make_map)
app.command("compile")(compile_kernels)


@app.callback()
def _estimator() -> None:
    """Check, replay, compare and tune state estimators on recorded bags. Needs no ROS."""


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        _spare_the_collector()
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up, as after Ctrl-C
    try:
        app(join_mounts(sys.argv[1:] if arguments is None else arguments), prog_name="estimator")
    except InputError as error:
        from estimator_nodes.offline.cli.console import printable

        print(printable(str(error)), file=sys.stderr)
        raise SystemExit(1) from None
    except MemoryError:
        print("Memory ran out; use a coarser map, fewer particles or fewer --jobs.", file=sys.stderr)
        raise SystemExit(1) from None


def _spare_the_collector() -> None:
    """numba loads many objects that live for ever, which each collection and the exit would visit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
