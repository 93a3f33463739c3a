"""Each lidar's scan match score: the last one, and a running average."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from estimator_nodes.clock import SECOND

_RATE = 0.3  # at which the averages follow each scan, unless the user says otherwise
_LIFE = 5 * SECOND  # a lidar that has fallen silent vouches for nothing


class _Score(NamedTuple):
    stamp: int
    last: float
    average: float


class Scores(NamedTuple):
    recent: Mapping[str, _Score] = MappingProxyType({})  # by frame

    @property
    def worst(self) -> float:
        return min(each.average for each in self.recent.values())

    def fall_to(self, frame: str, score: float) -> float:
        return max(0.0, self.recent[frame].last - score) if frame in self.recent else 0.0

    def after(self, frame: str, stamp: int, score: float, rate: float) -> "Scores":
        before = self.recent[frame].average if frame in self.recent else score
        recent = {name: each for name, each in self.recent.items() if abs(stamp - each.stamp) < _LIFE}
        return Scores(recent | {frame: _Score(stamp, score, before + (rate or _RATE) * (score - before))})
