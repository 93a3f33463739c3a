"""How well a scan fits the map at one pose."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator_nodes.filters.compiled import Array, kernel
from estimator_nodes.models.laser.field import (
    FAR,
    REACH,
    DistanceField,
    cell_of,
    frame_on,
    free_share,
    level_at,
)
from estimator_nodes.models.laser.scan import Scan

_TOLERANCE = 0.12  # m, and at least a cell and a half
_BLAME_FOR_BLOCKED = 0.25


class ScanFit(NamedTuple):
    """Counts of beams."""

    matched: int  # ended on a wall
    blocked: int  # ended early, as on a person or a chair
    impossible: int  # passed through a wall

    @property
    def score(self) -> float:
        """From 0 to 1. A crowd blocks beams, but only a wrong pose or map sends them through walls."""
        return self.matched / (self.matched + _BLAME_FOR_BLOCKED * self.blocked + self.impossible)

    def surplus(self, par: float) -> float:
        """The share of the beams that match, beyond what a score of `par` takes. Blocked ones are neutral."""
        return (self.matched - par * (self.matched + self.impossible)) / sum(self)

    @property
    def matching(self) -> float:
        return self.matched / sum(self)

    @property
    def unmatched(self) -> float:
        return 1 - self.matching


def fit_at(pose: Array, field: DistanceField, scan: Scan) -> ScanFit:
    """The scan has at least one hit."""
    return ScanFit(*_sort_beams(pose, field, scan.origin, scan.hits))


@kernel
def _sort_beams(
    pose: Array, field: DistanceField, origin: tuple[float, float], hits: Array
) -> tuple[int, int, int]:
    frame = frame_on(field, pose)
    start = cell_of(frame, origin[0], origin[1])
    near = min(max(_TOLERANCE, 1.5 * field.resolution) / REACH * FAR, FAR - 1)
    matched = blocked = 0
    for hit in hits:
        end = cell_of(frame, hit[0], hit[1])
        if level_at(field.levels, end[0], end[1]) <= near:
            matched += 1
        elif free_share(field, start, end) == 1.0:
            blocked += 1
    return matched, blocked, len(hits) - matched - blocked


@kernel
def support(poses: Array, field: DistanceField, hits: Array, distance: float) -> NDArray[np.float64]:
    """For each hit, the share of the poses that put it within this distance of a wall."""
    shares = np.zeros(len(hits))
    for pose in poses:
        frame = frame_on(field, pose)
        for beam in range(len(hits)):
            column, row = cell_of(frame, hits[beam, 0], hits[beam, 1])
            shares[beam] += level_at(field.levels, column, row) < distance / REACH * FAR
    return shares / len(poses)
