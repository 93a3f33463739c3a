"""Running averages of the scan match score."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from estimator_nodes.clock import SECOND

_RATE = 0.3  # at which the averages follow each scan, unless the user says otherwise
_LIFE = 5 * SECOND  # a lidar that has fallen silent vouches for nothing


class Scores(NamedTuple):
    recent: Mapping[str, tuple[int, float]] = MappingProxyType({})  # each lidar's last stamp and average

    @property
    def worst(self) -> float:
        return min(score for _, score in self.recent.values())

    def after(self, frame: str, stamp: int, score: float, rate: float) -> "Scores":
        _, before = self.recent.get(frame, (stamp, score))
        recent = {name: entry for name, entry in self.recent.items() if abs(stamp - entry[0]) < _LIFE}
        return Scores(recent | {frame: (stamp, before + (rate or _RATE) * (score - before))})
