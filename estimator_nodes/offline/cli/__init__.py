"""The `estimator` command. It imports what is heavy only when needed, so `--help` is quick."""

import atexit
import gc
import signal
import sys
from collections.abc import Sequence

from estimator_nodes.install import libraries
from estimator_nodes.system.signals import StopSignals

_INTERRUPTED = 128 + signal.SIGINT


def main(arguments: Sequence[str] | None = None) -> None:
    """With no arguments given, it has the process to itself."""
    try:
        if arguments is None:
            _spare_the_collector()
            StopSignals()
            libraries.require(libraries.FOR_EVERYTHING)
        from estimator_nodes.offline.cli.app import run  # here, since Ctrl-C may come while it loads

        run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None


def _spare_the_collector() -> None:
    """numba loads many objects that live for ever, which each collection and the exit would visit."""
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)
