"""Programs that run beside us, and end when we do."""

import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

PATIENCE = 600  # s; enough for a node to compile its kernels on a busy computer


class Process(NamedTuple):
    popen: "subprocess.Popen[bytes]"
    log: Path

    def check(self) -> None:
        if self.popen.poll() is not None:
            raise SystemExit(f"{self.log.stem} has stopped; see {self.log}.")


@contextmanager
def running(command: Sequence[str], log: Path, **options: Any) -> Iterator[Process]:
    with log.open("wb") as output:
        streams = {"stdout": output, "stderr": output}
        popen = subprocess.Popen(command, start_new_session=True, **streams | options)
    try:
        yield Process(popen, log)
    finally:
        for number in (signal.SIGINT, signal.SIGKILL):
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(popen.pid, number)
                popen.wait(timeout=20)
                break
