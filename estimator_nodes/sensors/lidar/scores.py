"""Running averages of the scan match score."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.sensors.lidar.parameters import RecoverySettings

_FAST, _SLOW = 0.3, 0.005  # how the averages follow each scan, unless the user says otherwise
_LIFE = 5 * SECOND  # a lidar that has fallen silent vouches for nothing


class Scores(NamedTuple):
    recent: Mapping[str, tuple[int, float]] = MappingProxyType({})  # each lidar's last stamp and average
    usual: float = 1.0  # in this building, while the robot is tracked

    @property
    def best(self) -> float:
        return max(score for _, score in self.recent.values())

    @property
    def worst(self) -> float:
        return min(score for _, score in self.recent.values())

    def after(
        self, frame: str, stamp: int, score: float, is_tracked: bool, settings: RecoverySettings
    ) -> "Scores":
        _, before = self.recent.get(frame, (stamp, 1.0))
        recent = {name: entry for name, entry in self.recent.items() if abs(stamp - entry[0]) < _LIFE}
        recent[frame] = stamp, before + (settings.recovery_alpha_fast or _FAST) * (score - before)
        rate = (settings.recovery_alpha_slow or _SLOW) if is_tracked else 0.0
        return Scores(recent, self.usual + rate * (score - self.usual))
