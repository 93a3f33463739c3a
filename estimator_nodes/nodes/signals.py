"""Ctrl-C and SIGTERM, which must end a node whenever they come."""

import signal
import sys
from typing import Any

_RETRY = 0.01  # s


class StopSignals:
    """During start-up, which may be long and has nothing to save, a signal raises SystemExit.

    Later it only sets a flag, so that it never cuts a callback short.
    """

    def __init__(self) -> None:
        self.have_come = self.have_interrupted = False
        self.may_interrupt = True
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, self._on_signal)
        sys.unraisablehook = self._on_swallowed

    def _on_signal(self, number: int, frame: Any) -> None:
        self.have_come = True
        if self.may_interrupt:
            self.may_interrupt = False  # a second signal must not cut the clean-up short
            self.have_interrupted = True
            raise SystemExit(0)

    def _on_swallowed(self, unraisable: Any) -> None:
        """An exception cannot leave a callback from C, and LLVM makes many while numba loads kernels."""
        if unraisable.exc_type is SystemExit:
            self.may_interrupt = True
            signal.setitimer(signal.ITIMER_REAL, _RETRY)
        else:
            sys.__unraisablehook__(unraisable)
