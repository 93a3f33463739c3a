"""Motion and sensor models, maps and geometry. Only what `__all__` names is public."""

from typing import TYPE_CHECKING

from estimator_nodes.filters.lazy import on_first_use

if TYPE_CHECKING:
    from estimator_nodes.models.custom import CustomSensor as CustomSensor
    from estimator_nodes.models.planar_motion import MotionNoise as MotionNoise
    from estimator_nodes.models.planar_motion import VelocityMotion as VelocityMotion
    from estimator_nodes.models.poses import PLANAR as PLANAR
    from estimator_nodes.models.sightings import Bearing as Bearing
    from estimator_nodes.models.sightings import Range as Range
    from estimator_nodes.models.sightings import RangeBearing as RangeBearing

_HOMES = {
    "CustomSensor": "custom",
    "MotionNoise": "planar_motion",
    "VelocityMotion": "planar_motion",
    "PLANAR": "poses",
    "Bearing": "sightings",
    "Range": "sightings",
    "RangeBearing": "sightings",
}

__all__ = [*_HOMES]
__getattr__ = on_first_use(__name__, _HOMES)
