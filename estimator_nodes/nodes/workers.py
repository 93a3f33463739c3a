"""Where an engine's work is done: on the executor's thread, or on one of its own."""

import concurrent.futures
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from estimator_nodes.errors import InputError

Result = TypeVar("Result")
Job = Callable[[], object]

_PATIENCE = 1.0  # s; well within the lifecycle manager's time-outs


class Worker:
    """Does each job at once, which is cheapest."""

    def post(self, kind: Hashable, depth: int, job: Job) -> None:
        """Have a job done. Of one kind, no more than `depth` queue up behind the first."""
        job()

    def ask(self, job: Callable[[], Result]) -> Result:
        """Have a job done and wait for its result, or raise an InputError if that would take long."""
        return job()

    def stop(self) -> None:
        """Drop the jobs that wait, and see the present one out."""


class BackgroundWorker(Worker):
    """Does jobs in order on its own thread, so that a slow one never holds up the executor."""

    def __init__(self) -> None:
        self._thread = concurrent.futures.ThreadPoolExecutor(max_workers=1, thread_name_prefix="engine")
        self._waiting: dict[Hashable, deque[concurrent.futures.Future[Any]]] = {}

    def post(self, kind: Hashable, depth: int, job: Job) -> None:
        waiting = self._waiting.setdefault(kind, deque())
        while waiting and waiting[0].done():
            waiting.popleft()
        waiting.append(self._thread.submit(job))
        if len(waiting) > depth + 1:
            # The first keeps its place, or under overload its kind would never get a turn.
            waiting[1].cancel()
            del waiting[1]

    def ask(self, job: Callable[[], Result]) -> Result:
        future = self._thread.submit(job)
        concurrent.futures.wait([future], timeout=_PATIENCE)
        if future.cancel():
            raise InputError("The node is busy; try again in a moment.")
        return future.result()

    def stop(self) -> None:
        self._thread.shutdown(cancel_futures=True)
