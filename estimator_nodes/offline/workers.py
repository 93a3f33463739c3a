"""The same work on this machine's cores, or on a Dask cluster."""

import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config

from estimator_nodes.errors import InputError
from estimator_nodes.files.inputs import note_input, sparing_inputs

Result = TypeVar("Result")


class Workers(ExitStack):
    def __init__(self, processes: int | None = None, scheduler: str | None = None) -> None:
        if processes is not None and processes < 1:
            raise InputError(f"--jobs must be at least 1, not {processes}.")
        super().__init__()
        self._processes = processes or -1
        if scheduler:
            self.enter_context(_connect(scheduler))
            self.enter_context(parallel_config(backend="dask"))

    def map(self, function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """Results come in the order of `calls`, so they do not depend on who computed them."""
        parallel = Parallel(n_jobs=self._processes, return_as="generator", batch_size=1)
        with _deaf_to_ctrl_c():
            results = parallel(delayed(_with_inputs)(function, *arguments) for arguments in calls)
        for result, inputs in results:
            for path in inputs:
                note_input(path)
            yield result


def _with_inputs(function: Callable[..., Result], *arguments: Any) -> tuple[Result, set[Path]]:
    """What another process reads is the command's input too."""
    with sparing_inputs() as inputs:
        return function(*arguments), inputs


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started meanwhile stay deaf. We end them ourselves, so none prints a traceback."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; run `pip install 'dask[distributed]'`.") from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}; check --scheduler.") from error
