"""Laying an odometry's world frame on the Earth, as navsat_transform_node does."""

import cmath
import statistics
from collections import deque
from typing import NamedTuple

from estimator_nodes.clock import SECOND
from estimator_nodes.estimators.fusion.course import Leg
from estimator_nodes.estimators.monitor import Monitor
from estimator_nodes.filters.rotation import Triple, wrap
from estimator_nodes.models.geodesy import Geodetic, Georeference, Projection, Zone
from estimator_nodes.models.transform import IDENTITY, Transform, Vector
from estimator_nodes.settings.navsat import NavsatSettings

_LISTENING = SECOND  # a compass's first readings are often wrong
_NOTABLE_ERROR = 0.3  # rad


class Tie(NamedTuple):
    """One point that is known both on the Earth and in the world."""

    place: Geodetic
    point: Vector = IDENTITY.translation


class WorldHeading(NamedTuple):
    yaw: float  # of the world's x axis from east, before declination and `yaw_offset`
    source: str


class Compass:
    """The heading of the world frame, as the median of a second of comparisons."""

    def __init__(self) -> None:
        self._differences: deque[float] = deque(maxlen=1000)
        self._first: int | None = None

    def compare(self, compass_yaw: float, world_yaw: float, now: int) -> None:
        self._first = now if self._first is None else self._first
        self._differences.append(compass_yaw - world_yaw)

    def heading(self, now: int) -> WorldHeading | None:
        if self._first is None or now - self._first < _LISTENING:
            return None
        middle = cmath.phase(sum(cmath.rect(1.0, angle) for angle in self._differences))
        median = middle + statistics.median(wrap(angle - middle) for angle in self._differences)
        return WorldHeading(median, f"the median of {len(self._differences)} IMU readings")


def anchored(
    tie: Tie, heading: WorldHeading, zone: Zone | None, settings: NavsatSettings, monitor: Monitor
) -> Georeference:
    if settings.use_local_cartesian:
        projection, name = Projection.tangent_at(tie.place._replace(altitude=0.0)), "the tangent plane there"
    else:
        zone = zone or Zone.around(tie.place)
        projection, name = Projection.utm(zone), f"UTM zone {zone}, which is kept beyond its borders"
    yaw = wrap(heading.yaw + settings.magnetic_declination_radians + settings.yaw_offset)
    monitor.inform(
        "anchor",
        f"Anchored at ({tie.place.latitude:.7f}, {tie.place.longitude:.7f}) on {name}. "
        f"The world's heading, {yaw:.3f} rad from east, comes from {heading.source}.",
    )
    on_earth = Transform.from_rpy(
        projection.project(tie.place), (0, 0, yaw + projection.convergence(tie.place))
    )
    return Georeference(projection, Transform(tie.point) @ on_earth.inverse())


class CourseCheck:
    """Warns when the fixes, once in the world frame, do not go the way that the odometry does."""

    def __init__(self, topic: str, monitor: Monitor) -> None:
        self._topic, self._monitor = topic, monitor
        self._leg: Leg | None = None
        self._was_off = False

    def moved(self, step: Triple) -> None:
        self._leg = self._leg and self._leg.extended(step)

    def fixed(self, point: Vector, variance: float, yaw: float) -> None:
        end = complex(point[0], point[1])
        if self._leg and not self._leg.is_complete(end, variance):
            return
        course = self._leg and self._leg.heading(end, variance, knows_velocity=True)
        is_off = bool(course and abs(wrap(course.yaw - yaw)) > max(_NOTABLE_ERROR, 2 * course.sigma))
        if course and is_off and self._was_off:
            self._monitor.warn(
                (self._topic, "heading"),
                f"The odometry's heading is {yaw:.2f} rad, but the course on {self._topic} is "
                f"{course.yaw:.2f}; check yaw_offset and the declination.",
            )
        self._leg, self._was_off = Leg(end, variance), is_off
