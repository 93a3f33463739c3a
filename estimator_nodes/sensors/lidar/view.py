"""What a lidar sees of the map."""

from typing import NamedTuple

from estimator_nodes.filters.compiled import Array
from estimator_nodes.filters.rotation import Triple
from estimator_nodes.models.laser.fit import ScanFit, fit_at
from estimator_nodes.models.laser.scan import Scan
from estimator_nodes.models.laser.search import SearchableMap
from estimator_nodes.sensors.lidar.parameters import LaserSettings

_JUDGED_BEAMS = 180
_CREEP = 0.01  # m or rad


class View(NamedTuple):
    """A scan with at least one hit, as if taken in an instant, and what it is judged by."""

    stamp: int
    frame: str
    scan: Scan
    map: SearchableMap
    settings: LaserSettings
    odometry: Triple  # the robot's pose by lidar odometry
    step: Triple  # that led there, from the last match of any lidar
    overlap: float | None  # with this lidar's last scans; None if the view is blocked

    @property
    def is_still(self) -> bool:
        return max(map(abs, self.step)) < _CREEP

    @property
    def outline(self) -> Scan:
        """For telling places apart. What is near fills most of a scan, and fits in too many."""
        return self.scan._replace(hits=self.scan.outline(_JUDGED_BEAMS))

    def fit_at(self, pose: Array) -> ScanFit:
        return fit_at(pose, self.map.field, self.scan.thinned(_JUDGED_BEAMS))
