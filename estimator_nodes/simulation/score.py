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
    """An estimate has recovered from a teleport at the moment since which it has stayed near the truth."""

    _error: float | None = None
    _undisturbed: _Squares = field(default_factory=_Squares)
    _recovered: _Squares = field(default_factory=_Squares)
    _teleported_at: int | None = None
    _recovery_time: float = 0.0

    def teleport(self, stamp: int) -> None:
        self._teleported_at, self._recovered = stamp, _Squares()

    def add(self, stamp: int, error: float) -> None:
        self._error = error
        if self._teleported_at is None:
            self._undisturbed.add(error)
        elif error > FOUND_WITHIN:
            self._recovered = _Squares()
        else:
            if not self._recovered.count:
                self._recovery_time = seconds(stamp - self._teleported_at)
            self._recovered.add(error)

    def figures(self) -> dict[str, float]:
        """Those that are known so far. `rmse` covers the time before the first teleport."""
        figures = {} if self._error is None else {"error": self._error}
        if self._undisturbed.count:
            figures["rmse"] = self._undisturbed.root_mean
        if self._recovered.count:
            figures["recovery_time"] = self._recovery_time
            figures["rmse_since_recovery"] = self._recovered.root_mean
        return figures
