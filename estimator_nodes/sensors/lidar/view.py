"""A lidar's reading."""

from typing import NamedTuple

import numpy as np

from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.laser.fit import Fit, fit_at
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.sensors.lidar.parameters import LaserSettings

_JUDGED_BEAMS = 180
_FEWEST_HITS, _ARMS_LENGTH = 10, 0.7  # m


class View(NamedTuple):
    """A scan with at least one hit. It brings its map and settings along, so that a rewind repeats itself."""

    stamp: int
    frame: str
    scan: Scan
    map: SearchableMap
    settings: LaserSettings

    @property
    def is_distinctive(self) -> bool:
        """A handful of hits fit almost anywhere, as do those of a lidar that has been covered."""
        ranges = np.hypot(*(self.scan.hits - self.scan.origin).T)
        return bool(np.count_nonzero(ranges > _ARMS_LENGTH) >= _FEWEST_HITS)

    def fit_at(self, pose: Array) -> Fit:
        return fit_at(pose, self.map.field, self.scan.thinned(_JUDGED_BEAMS))
