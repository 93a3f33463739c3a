"""How far one estimate has been from the truth, in constant memory."""

import math
from dataclasses import dataclass, field

from estimator_nodes.clock import seconds

FOUND_WITHIN = 0.3  # m


@dataclass
class _Squares:
    total: float = 0.0
    count: int = 0

    def add(self, error: float) -> None:
        self.total += error * error
        self.count += 1

    @property
    def root_mean(self) -> float:
        return math.sqrt(self.total / self.count)


@dataclass
class Score:
    """A search ends when the estimate first comes near the truth; a recovery, once it also stays there."""

    _error: float | None = None
    _first_stamp: int = 0
    _search_time: float = 0.0
    _undisturbed: _Squares = field(default_factory=_Squares)
    _recovered: _Squares = field(default_factory=_Squares)
    _teleported_at: int | None = None
    _recovery_time: float = 0.0

    def teleport(self, stamp: int) -> None:
        self._teleported_at, self._recovered = stamp, _Squares()

    def add(self, stamp: int, error: float) -> None:
        if self._error is None:
            self._first_stamp = stamp
        self._error = error
        if self._teleported_at is None:
            if self._undisturbed.count or error <= FOUND_WITHIN:
                self._undisturbed.add(error)
            if self._undisturbed.count == 1:
                self._search_time = seconds(stamp - self._first_stamp)
        elif error > FOUND_WITHIN:
            self._recovered = _Squares()
        else:
            if not self._recovered.count:
                self._recovery_time = seconds(stamp - self._teleported_at)
            self._recovered.add(error)

    def figures(self) -> dict[str, float]:
        """Those that are known so far. `rmse` runs from the end of the search to the first teleport."""
        figures = {} if self._error is None else {"error": self._error}
        if self._undisturbed.count:
            figures["search_time"] = self._search_time
            figures["rmse"] = self._undisturbed.root_mean
        if self._recovered.count:
            figures["recovery_time"] = self._recovery_time
            figures["rmse_since_recovery"] = self._recovered.root_mean
        return figures
