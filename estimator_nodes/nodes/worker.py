"""The one thread that touches an engine, which therefore needs no lock and never holds up the executor."""

import concurrent.futures
import select
import socket
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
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
        # Not a SimpleQueue: given a time-out of some microseconds, that may wait for ever.
        self._jobs: deque[Job] = deque()
        # Nor a lock: in Python 3.10, its time-out lasts an hour more if the clock is set back by an hour.
        self._bell, self._button = socket.socketpair(type=socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
        self._is_stopping = False
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        with suppress(OSError):  # it has been rung enough, or has stopped
            self._button.send(b"!")

    def post(self, job: Job) -> None:
        if len(self._jobs) < _MOST_JOBS:
            self._jobs.append(job)
            self.wake()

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
        self._bell.close()
        self._button.close()

    def _run(self) -> None:
        while not self._is_stopping:
            pause = self._turn()
            if not self._jobs and select.select([self._bell], [], [], pause)[0]:
                self._bell.recv(_MOST_JOBS)
            if self._jobs and not self._is_stopping:
                self._jobs.popleft()()
