"""The one thread that touches an engine, which therefore needs no lock and never holds up the executor."""

import concurrent.futures
import queue
import threading
from collections.abc import Callable
from typing import TypeVar

from estimator_nodes.errors import InputError

Result = TypeVar("Result")
Job = Callable[[], object]

_PATIENCE = 1.0  # s; well within the lifecycle manager's time-outs
_MOST_JOBS = 100


class Worker:
    """Calls `turn` again and again, and sleeps for the seconds that it gives, or until a job comes."""

    def __init__(self, turn: Callable[[], float]) -> None:
        self._turn = turn
        self._jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._is_stopping = False
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        if self._jobs.empty():
            self._jobs.put(lambda: None)

    def post(self, job: Job) -> None:
        if self._jobs.qsize() < _MOST_JOBS:
            self._jobs.put(job)

    def ask(self, job: Callable[[], Result]) -> Result:
        """Have a job done and wait for its result, or raise an InputError if that would take long."""
        future: concurrent.futures.Future[Result] = concurrent.futures.Future()

        def answer() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)

        self.post(answer)
        concurrent.futures.wait([future], timeout=_PATIENCE)
        if future.cancel():
            raise InputError("The node is busy; try again in a moment.")
        return future.result()

    def stop(self) -> None:
        """Drop the jobs that wait, and see the present one out."""
        self._is_stopping = True
        self.wake()
        self._thread.join()

    def _run(self) -> None:
        while not self._is_stopping:
            try:
                job = self._jobs.get(timeout=self._turn())
            except queue.Empty:
                continue
            if not self._is_stopping:
                job()
