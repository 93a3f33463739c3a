"""Ctrl-C and SIGTERM, which must end a node or a command whenever they come."""

import signal
import sys
import traceback
from typing import Any

_RETRY = 0.01  # s


class StopSignals:
    """A signal raises KeyboardInterrupt, once. While `may_interrupt` is false, it only sets `have_come`."""

    def __init__(self) -> None:
        self.have_come = self.have_interrupted = False
        self.may_interrupt = True
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
            signal.signal(number, self._on_signal)
        sys.unraisablehook = self._on_swallowed

    def _on_signal(self, number: int, frame: Any) -> None:
        self.have_come = True
        if self.may_interrupt and _is_returning_from_kernel(frame):
            signal.setitimer(signal.ITIMER_REAL, _RETRY)
        elif self.may_interrupt:
            self.may_interrupt = False  # a second signal must not cut the clean-up short
            self.have_interrupted = True
            raise KeyboardInterrupt

    def _on_swallowed(self, unraisable: Any) -> None:
        """An exception cannot leave a callback from C, and LLVM makes many while numba loads kernels."""
        if unraisable.exc_type is KeyboardInterrupt:
            self.may_interrupt = True
            signal.setitimer(signal.ITIMER_REAL, _RETRY)
        else:
            sys.__unraisablehook__(unraisable)


def _is_returning_from_kernel(frame: Any) -> bool:
    """numba runs a little Python there, and would turn an exception into a SystemError."""
    return any(each.f_code.co_name == "_numba_unpickle" for each, _ in traceback.walk_stack(frame))
