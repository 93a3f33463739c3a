"""A lidar's reading."""

from typing import NamedTuple

from estimator_nodes.filters.compiled import Array
from estimator_nodes.models.laser.fit import Fit, fit_at
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.settings.laser import LaserSettings

_JUDGED_BEAMS = 180


class View(NamedTuple):
    """A scan with at least one hit. It brings its map and settings along, so that a rewind repeats itself."""

    stamp: int
    frame: str
    scan: Scan
    map: SearchableMap
    settings: LaserSettings

    def fit_at(self, pose: Array) -> Fit:
        return fit_at(pose, self.map.field, self.scan.thinned(_JUDGED_BEAMS))
