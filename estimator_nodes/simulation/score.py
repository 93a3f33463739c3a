"""How far one estimate has been from the truth, in constant memory."""

import math
from dataclasses import dataclass

from estimator_nodes.clock import SECOND, seconds

_NEAR = 0.3  # m
_LONGER_THAN_CHANCE = 3 * SECOND  # a lost estimate may well cross the robot's path


@dataclass
class _Stretch:
    first: int
    last: int = 0
    squares: float = 0.0
    count: int = 0

    def add(self, stamp: int, error: float) -> None:
        self.last = stamp
        self.squares += error * error
        self.count += 1

    @property
    def rmse(self) -> float:
        return math.sqrt(self.squares / self.count)


class TourScore:
    """A search ends when the estimate is near the truth and its node no longer calls it a guess.

    A recovery ends once the estimate is near the truth, and stays there.
    """

    def __init__(self) -> None:
        self._error: float | None = None
        self._started_at = 0
        self._teleported_at: int | None = None
        self._found: _Stretch | None = None
        self._recovered: _Stretch | None = None

    def teleport(self, stamp: int) -> None:
        self._teleported_at, self._recovered = stamp, None

    def add(self, stamp: int, error: float, is_guess: bool = False) -> None:
        if self._error is None:
            self._started_at = stamp
        self._error = error
        if self._teleported_at is None:
            if self._found or (error <= _NEAR and not is_guess):
                self._found = self._found or _Stretch(stamp)
                self._found.add(stamp, error)
        elif error <= _NEAR:
            self._recovered = self._recovered or _Stretch(stamp)
            self._recovered.add(stamp, error)
        else:
            self._recovered = None

    def figures(self) -> dict[str, float]:
        """Those that are known so far. `rmse` runs from the end of the search to the first teleport."""
        figures = {} if self._error is None else {"error": self._error}
        if found := self._found:
            figures |= {"search_time": seconds(found.first - self._started_at), "rmse": found.rmse}
        back = self._recovered
        if back and self._teleported_at is not None and back.last - back.first >= _LONGER_THAN_CHANCE:
            figures["recovery_time"] = seconds(back.first - self._teleported_at)
            figures["rmse_since_recovery"] = back.rmse
        return figures
